import Fastify from 'fastify';
import { built } from '../built.js';
import { NoteService } from './note-service.js';

const { createApp } = await import(built('heddle'));
const { Get, fastifyHeddle, web } = await import(built('heddle/web'));

class NoteController {
  noteService;

  show({ params }) {
    return this.noteService.find(params.id);
  }
}

export async function server() {
  const { prototype } = NoteController;
  Get?.('/notes/:id')(prototype, 'show', Object.getOwnPropertyDescriptor(prototype, 'show'));
  const app = await createApp({ classes: [NoteController, NoteService], plugins: [web()] });
  const fastify = Fastify();
  await fastify.register(fastifyHeddle, { app });
  // An earlier commit may have no route decorators.
  if (!Get) fastify.get('/notes/:id', (request) => app.get(NoteController).show(request));
  return fastify;
}
