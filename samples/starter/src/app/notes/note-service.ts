import { Service } from 'heddle';
import { Note } from './note.js';

@Service
export class NoteService {
  /** Gives null for a note that breaks a constraint, and `debugSave` prints which. */
  async add(text: string): Promise<Note | null> {
    return Note.build({ text }).debugSave();
  }

  async count(): Promise<number> {
    return Note.count();
  }
}
