import Fastify from 'fastify';
import { NoteService } from './note-service.js';

export function server() {
  const noteService = new NoteService();
  return Fastify().get('/notes/:id', (request) => noteService.find(request.params.id));
}
