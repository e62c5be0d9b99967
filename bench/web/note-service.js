export class NoteService {
  async find(id) {
    return { id: Number(id), text: 'a note' };
  }
}
