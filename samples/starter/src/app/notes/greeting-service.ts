import { Service } from 'heddle';
import type { NoteService } from './note-service.js';

@Service
export class GreetingService {
  // Injected by its name.
  noteService!: NoteService;

  async greet(name: string): Promise<string> {
    await this.noteService.add(`Greeted ${name}`);
    return `Hello, ${name}! Notes so far: ${await this.noteService.count()}`;
  }
}
