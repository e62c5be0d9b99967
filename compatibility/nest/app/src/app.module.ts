import { Module } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { aspects } from 'heddle/aspects';
import { HeddleModule } from 'heddle/nest';
import { prismaAdapter, transactions } from 'heddle/transactions';
import { AuthGuard } from './auth/auth.guard';
import { NotesModule } from './notes/notes.module';

const security = aspects({ authorize: (_call, role, app) => app.get<{ role?: string }>('request').role === role });
const database = transactions({ source: 'prismaService', adapter: prismaAdapter() });
const rules = [{ name: 'notes are authorised', every: 'bean(notesService)', meets: 'SecuredAspect' }];
const heddle = HeddleModule.forRoot({ plugins: [security, database], rules });

@Module({
  imports: [NotesModule, heddle],
  providers: [{ provide: APP_GUARD, useClass: AuthGuard }],
})
export class AppModule {}
