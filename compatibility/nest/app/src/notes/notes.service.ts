import { ConflictException, Injectable } from '@nestjs/common';
import { Secured } from 'heddle/aspects';
import { Transactional } from 'heddle/transactions';
import { PrismaService } from '../prisma/prisma.service';

@Injectable()
export class NotesService {
  constructor(private readonly prisma: PrismaService) {}

  @Secured('editor')
  async titles() {
    const notes = await this.prisma.note.findMany({ orderBy: { title: 'asc' } });
    return notes.map(({ title }) => title);
  }

  @Secured('editor')
  @Transactional()
  async addAll(titles: string[]) {
    for (const title of titles) {
      if (await this.prisma.note.findUnique({ where: { title } })) throw new ConflictException(`${title} exists`);
      await this.prisma.note.create({ data: { title } });
    }
  }
}
