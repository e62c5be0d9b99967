import { Body, Controller, Get, Post } from '@nestjs/common';
import { ApiOperation, ApiProperty } from '@nestjs/swagger';
import { Timeout } from 'heddle/aspects';
import { NotesService } from './notes.service';

class NewNotes {
  @ApiProperty({ type: [String] })
  titles!: string[];
}

@Controller('notes')
export class NotesController {
  constructor(private readonly notes: NotesService) {}

  @Get()
  list() {
    return this.notes.titles();
  }

  @Post()
  @Timeout(20_000)
  @ApiOperation({ summary: 'Adds all of the notes, or none' })
  async add(@Body() { titles }: NewNotes) {
    return this.notes.addAll(titles);
  }
}
