import { Controller, Get, Injectable, Module, Param } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { NoteService } from './note-service.js';

class NoteController {
  constructor(noteService) {
    this.noteService = noteService;
  }

  show(id) {
    return this.noteService.find(id);
  }
}

export async function server() {
  const { prototype } = NoteController;
  Injectable()(NoteService);
  Reflect.defineMetadata('design:paramtypes', [NoteService], NoteController);
  Param('id')(prototype, 'show', 0);
  Get(':id')(prototype, 'show', Object.getOwnPropertyDescriptor(prototype, 'show'));
  Controller('notes')(NoteController);
  class AppModule {}
  Module({ controllers: [NoteController], providers: [NoteService] })(AppModule);
  const app = await NestFactory.create(AppModule, new FastifyAdapter(), { logger: false, abortOnError: false });
  await app.init();
  return app.getHttpAdapter().getInstance();
}
