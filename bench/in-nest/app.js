// The Nest app that both contestants share.
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { packageUrl } from '../built.js';
import { decorate } from '../decorate.js';
import { NoteService } from '../web/note-service.js';

// The copy of Nest that heddle/nest loads, and not the benchmark's own.
const { resolve } = createRequire(packageUrl);
const load = (name) => import(pathToFileURL(resolve(`@nestjs/${name}`)).href);
export const common = await load('common');
export const core = await load('core');

export class NoteController {
  constructor(noteService) {
    this.noteService = noteService;
  }

  show(id) {
    return this.noteService.find(id);
  }
}

export async function nestApp(platform, imports = []) {
  const { Controller, Get, Injectable, Module, Param } = common;
  Injectable()(NoteService);
  Reflect.defineMetadata('design:paramtypes', [NoteService], NoteController);
  Param('id')(NoteController.prototype, 'show', 0);
  decorate(Get(':id'), NoteController.prototype, 'show');
  Controller('notes')(NoteController);
  class AppModule {}
  Module({ imports, controllers: [NoteController], providers: [NoteService] })(AppModule);
  const { [`${platform}Adapter`]: Adapter } = await load(`platform-${platform.toLowerCase()}`);
  return core.NestFactory.create(AppModule, new Adapter(), { logger: false, abortOnError: false });
}
