import { Module } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { AuthGuard } from './auth/auth.guard';
import { heddle } from './heddle';
import { NotesModule } from './notes/notes.module';

@Module({
  imports: [NotesModule, heddle],
  providers: [{ provide: APP_GUARD, useClass: AuthGuard }],
})
export class AppModule {}
