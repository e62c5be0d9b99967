import { setTimeout as sleep } from 'node:timers/promises';
import swagger from '@fastify/swagger';
import { expect } from 'chai';
import { Controller, Domain, HeddleError } from 'heddle';
import { Entity, Field, persistence } from 'heddle/domain';
import { Delete, Get, Patch, Post, PublicError, Put, serve as serveApp, web } from 'heddle/web';
import * as v from 'valibot';
import { z } from 'zod';
import { start } from '../../support/apps.js';
import { serve, serveAction, signal } from './serve.js';

const jsonBody = { type: 'object', required: ['title'], properties: { title: { type: 'string' } } };
const zodQuery = z.object({ max: z.coerce.number().default(10) });

describe('a declared route', () => {
  it('calls its action through filters, advice and hooks, for each method and scope', async () => {
    const seen = [];
    @Controller({ scope: 'request' })
    class NoteController {
      static path = '/notes';
      @Get('/:id')
      @Put('/:id')
      @Patch('/:id')
      @Delete('/:id')
      show({ params, query, headers }) {
        return [params.id, query.q, headers['x-user']];
      }
      @Post('/')
      create = ({ body }) => body;
    }
    const { server } = await serve({
      classes: [NoteController],
      filters: [{ before: ({ request }) => seen.push(`filter ${request.method}`) }],
      advice: [{ before: 'bean(noteController)', run: () => seen.push('advice') }],
      routes: (fastify) => fastify.addHook('preHandler', async () => void seen.push('hook')),
    });
    for (const method of ['GET', 'PUT', 'PATCH', 'DELETE']) {
      const answer = await server.inject({ method, url: '/notes/7?q=a', headers: { 'x-user': 'ann' } });
      expect(answer.json()).to.deep.equal(['7', 'a', 'ann']);
      expect(seen.splice(0)).to.deep.equal(['hook', `filter ${method}`, 'advice']);
    }
    expect((await server.inject({ method: 'POST', url: '/notes', body: [1] })).json()).to.deep.equal([1]);
  });

  for (const [name, action, options, status] of [
    ['a result', () => ({}), {}, 200],
    ['nothing', () => {}, {}, 204],
    ['null', () => null, { status: 201 }, 404],
    ['false', () => false, {}, 200],
    ['a result, with a status', () => ({}), { status: 201 }, 201],
    ['a status of its own', (_input, { reply }) => void reply.code(202), { status: 201 }, 202],
    ['a redirect', (_input, { reply }) => void reply.redirect('/login'), { status: 201 }, 302],
    ['the reply, sent later', (_input, { reply }) => (setImmediate(() => reply.code(206).send()), reply), {}, 206],
  ] as const) {
    it(`answers ${status} for ${name}`, async () => {
      const first = (server) => server.addHook('onSend', () => sleep(2));
      for (const form of [action, async (...args) => action(...args)]) {
        const { call, logged } = await serveAction(form, options, { first });
        expect([(await call()).status, logged]).to.deep.equal([status, []]);
      }
    });
  }

  it('answers the same when an earlier plugin has wrapped its handler, and passes it more', async () => {
    const wrap = (server) =>
      server.addHook('onRoute', (route) => {
        const { handler } = route;
        route.handler = (request, reply) => handler(request, reply, { span: 'its own' });
      });
    const refuse = [{ before: ({ reply }) => reply.code(402).send('Pay first.') }];
    for (const [action, filters, status] of [
      [async () => ({}), [], 200],
      [async () => {}, [], 204],
      [async () => null, [], 404],
      [async () => Promise.reject(Object.assign(new Error('upstream'), { statusCode: 401 })), [], 500],
      [async () => ({}), refuse, 402],
    ] as const) {
      for (const first of [undefined, wrap]) {
        const { call, logged, server } = await serveAction(action, {}, { first, filters });
        expect((await call()).status).to.equal(status);
        // It would log a request whose end it had missed.
        await server.close();
        expect(logged).to.have.length(status === 500 ? 1 : 0);
      }
    }
  });

  it('notes the end of an action that a later plugin has run again', async () => {
    let attempts = 0;
    @Controller
    class NoteController {
      @Get('/')
      list() {
        return attempts++ === 0 ? Promise.reject(new Error('not yet')) : ['yarn'];
      }
    }
    const retry = (route) => {
      const { handler } = route;
      route.handler = (request, reply) => handler(request, reply).catch(() => handler(request, reply));
    };
    const logged = [];
    const { url, close } = await serveApp(await start({ classes: [NoteController], plugins: [web()] }), {
      port: 0,
      closeTimeout: 200,
      fastify: { logger: { level: 'warn', stream: { write: (line) => void logged.push(line) } } },
      setup: (server) => void server.addHook('onRoute', retry),
    });
    const body = await (await fetch(url)).json();
    await close();
    expect([body, logged]).to.deep.equal([['yarn'], []]);
  });

  it('keeps server.close() waiting for an action that goes on after its reply', async () => {
    const seen = [];
    const { call, server } = await serveAction(async (_input, { reply }) => {
      await reply.code(202).send();
      await sleep(30);
      seen.push('ended');
    });
    await call();
    await server.close();
    expect(seen).to.deep.equal(['ended']);
  });

  it('waits for a controller that has to start first', async () => {
    for (const beanOptions of [{ lazy: true }, { scope: 'request' }, { scope: 'prototype' }]) {
      const { call } = await serveAction(() => 'ran', {}, {}, { ...beanOptions, init: 'start' });
      expect([(await call()).body, (await call()).body]).to.deep.equal(['ran', 'ran']);
    }
  });

  it('hides what a sync action throws, even what is no Error', async () => {
    for (const error of [new Error('secret'), 'secret', { secret: 1 }, undefined]) {
      const { call } = await serveAction(() => {
        throw error;
      });
      expect((await call()).body).to.include({ statusCode: 500, message: 'Internal Server Error' });
    }
  });

  it('is served by whatever replaces its controller', async () => {
    class NoteController {
      @Post('/')
      create() {
        return 'real';
      }
    }
    class Fake {
      create() {
        return 'fake';
      }
    }
    const subclass = Object.assign(new NoteController(), { create: () => 'fake' });
    for (const override of [{ class: Fake }, { alias: 'fake' }, { value: new Fake() }, { value: subclass }]) {
      const config = {
        classes: [NoteController],
        beans: { fake: { class: Fake } },
        overrides: { noteController: override },
      };
      expect((await (await serve(config)).post('/', {})).body).to.equal('fake');
    }
  });

  it('is left out with routes: false', async () => {
    expect((await (await serveAction(() => 1, {}, { options: { routes: false } })).call()).status).to.equal(404);
  });

  it("takes Fastify's own options", async () => {
    const response = { 200: { type: 'object', properties: { shown: { type: 'number' } } } };
    const { call } = await serveAction(() => ({ shown: 1, secret: 2 }), {
      route: { bodyLimit: 9, schema: { response } },
    });
    expect((await call()).body).to.deep.equal({ shown: 1 });
    expect((await call({ long: 'enough' })).status).to.equal(413);
  });
});

describe('the schemas of a route', () => {
  const echo = ({ params, query, body }) => ({ params, query, body });

  for (const [name, body] of Object.entries({
    'JSON Schema': jsonBody,
    zod: z.object({ title: z.string().refine(async () => true) }),
    valibot: v.object({ title: v.string() }),
  })) {
    it(`pass on their output, and answer 400 with the issues: ${name} beside zod`, async () => {
      const { call } = await serveAction(echo, { params: z.object({ id: z.coerce.number() }), query: zodQuery, body });
      const output = { params: { id: 7 }, query: { max: 10 }, body: { title: 'a' } };
      expect((await call({ title: 'a' })).body).to.deep.equal(output);
      const refusals = [await call({}), await call({ title: 'a' }, '?max=x')];
      expect(refusals.map((answer) => [answer.status, answer.body.issues[0].path])).to.deep.equal([
        [400, ['body', 'title']],
        [400, ['query', 'max']],
      ]);
    });
  }

  for (const [name, body] of Object.entries({
    'a JSON Schema': jsonBody,
    zod: z.object({ title: z.string(), due: z.coerce.date().optional() }),
  })) {
    it(`are listed by swagger: ${name} beside zod`, async () => {
      const first = (server) => server.register(swagger, { openapi: {} });
      const options = { query: zodQuery, body, route: { schema: { summary: 'Acts' } } };
      const { server } = await serveAction(echo, options, { first });
      const { summary, parameters, requestBody } = server.swagger().paths['/{id}'].post;
      expect(summary).to.equal('Acts');
      expect(parameters.find((each) => each.name === 'max')).to.deep.include({ in: 'query' });
      expect(requestBody.content['application/json'].schema.properties.title).to.deep.equal({ type: 'string' });
    });
  }
});

describe('an error on a declared route', () => {
  const failing = (error, ...more) => serveAction(() => Promise.reject(error), ...more);
  const secret = (more = {}) => Object.assign(new Error('secret'), more);
  const HIDDEN = { statusCode: 500, error: 'Internal Server Error', message: 'Internal Server Error' };

  it('is 422, 400 or 409 when the real domain plugin raises it', async () => {
    @Domain
    class Note extends Entity {
      @Field({ type: String, maxSize: 5 }) title;
    }
    @Controller
    class NoteController {
      @Post('/')
      create({ body }) {
        return Note.build(body).save({ failOnError: true });
      }
      @Get('/')
      list({ query }) {
        return Note.list({ ...query });
      }
      @Put('/')
      async collide() {
        for (const [n, note] of [await Note.get(1), await Note.get(1)].entries()) {
          await Object.assign(note, { title: `${n}` }).save();
        }
      }
    }
    const app = await start({ env: 'test', classes: [Note, NoteController], plugins: [persistence(), web()] });
    await using served = await serveApp(app, { port: 0 });
    const send = (method, url, body?) => served.server.inject({ method, url, body });
    const invalid = await send('POST', '/', { title: 'too long' });
    expect(invalid.statusCode).to.equal(422);
    expect(invalid.json().fieldErrors[0]).to.have.keys('field', 'code', 'message').and.include({ field: 'title' });
    await send('POST', '/', { title: 'a' });
    const others = [await send('GET', '/?max=x'), await send('GET', '/?sort=nope'), await send('PUT', '/')];
    expect((await send('POST', '/', ['no object'])).statusCode).to.equal(400);
    for (const url of ['/?page=2', '/?page=2&size=3']) expect((await send('GET', url)).statusCode).to.equal(400);
    expect(others.map(({ statusCode }) => statusCode)).to.deep.equal([400, 400, 409]);
  });

  it("is 422 for the null of a failed save, and 404 for a read's or another request's null", async () => {
    @Domain
    class Note extends Entity {
      @Field({ type: String, maxSize: 5 }) title;
    }
    const [hasFailed, mayEnd] = [signal(), signal()];
    @Controller
    class NoteController {
      @Post('/')
      @Get('/')
      async create({ query }) {
        const saved = await Note.build({ title: query.title }).save();
        hasFailed.give();
        await mayEnd;
        return saved;
      }
      @Put('/')
      update() {
        return Note.get(7);
      }
      @Patch('/')
      async patch({ query }) {
        await Note.build({ title: 'saved on the side' }).save();
        return query.title === 'finder' ? Note.findByTitle('none') : Note.get(query.title);
      }
    }
    const app = await start({ env: 'test', classes: [Note, NoteController], plugins: [persistence(), web()] });
    await using served = await serveApp(app, { port: 0 });
    const send = (method, title = 'toolong') => served.server.inject({ method, url: `/?title=${title}` });
    const invalid = Promise.resolve(send('POST'));
    await hasFailed;
    expect((await send('PUT')).statusCode).to.equal(404);
    mayEnd.give();
    expect((await invalid).json()).to.nested.include({ statusCode: 422, 'fieldErrors[0].code': 'maxSize.exceeded' });
    expect([(await send('GET')).statusCode, (await send('POST', 'a')).statusCode]).to.deep.equal([404, 200]);
    for (const lookUp of ['7', 'no-id', 'finder']) expect((await send('PATCH', lookUp)).statusCode).to.equal(404);
  });

  for (const [name, error, status] of [
    ['STILL_REFERENCED', new HeddleError('STILL_REFERENCED', 'secret'), 409],
    ['a PublicError', new PublicError(402, 'Pay first.'), 402],
    ['an error of http-errors', Object.assign(new Error('Gone'), { statusCode: 410, expose: true }), 410],
  ] as const) {
    it(`is ${status} for ${name}`, async () => {
      const { call, logged } = await failing(error);
      const answer = await call();
      expect([answer.status, JSON.stringify(answer.body).includes('secret'), logged]).to.eql([status, false, []]);
    });
  }

  for (const [name, error] of Object.entries({
    'a plain error': secret(),
    "another server's status": secret({ statusCode: 401 }),
    "Heddle's own": new HeddleError('INVALID_ARGUMENT', 'secret'),
    'a string': 'secret',
    null: null,
    'data that cannot be JSON': new PublicError(400, 'secret', 1n),
  })) {
    it(`is a 500 that tells nothing and is logged once, for ${name}`, async () => {
      const { call, logged } = await failing(error);
      const { status, body } = await call();
      expect([status, body, logged.length]).to.deep.equal([500, HIDDEN, 1]);
    });
  }

  it('is a 500 too if an answer with a 4xx status cannot be written', async () => {
    const { call, logged } = await serveAction((_input, { reply }) => {
      reply.code(404);
      return { id: 1n };
    });
    const { status, body } = await call();
    expect([status, body, logged.length]).to.deep.equal([500, HIDDEN, 1]);
  });

  it('keeps the status of malformed JSON, of a hook and of a filter', async () => {
    expect((await (await serveAction(() => 1)).call('{')).status).to.equal(400);
    const route = { onRequest: async () => Promise.reject(secret({ statusCode: 429 })) };
    expect((await (await serveAction(() => 1, { route })).call()).status).to.equal(429);
    const { call } = await serveAction(() => 1, {}, { filters: [{ name: 'secret', before: () => false }] });
    expect((await call()).body).to.deep.equal({ statusCode: 403, error: 'Forbidden', message: 'Forbidden' });
  });

  for (const when of ['first', 'routes']) {
    it(`goes to a handler that was set ${when === 'first' ? 'before' : 'after'} the plugin, which may pass it on`, async () => {
      const handlers = [
        [(_error, _request, reply) => void setImmediate(() => reply.code(418).send('mine')), 'mine'],
        [async () => 'mine', 'mine'],
        [(error, _request, reply) => reply.send(error), HIDDEN],
        [async (error) => Promise.reject(error), HIDDEN],
        [() => expect.fail('secret'), HIDDEN],
      ];
      for (const [handler, body] of handlers) {
        const { call } = await failing(secret(), {}, { [when]: (server) => server.setErrorHandler(handler) });
        expect((await call()).body).to.deep.equal(body);
      }
    });
  }

  it("leaves the user's own routes to Fastify", async () => {
    const routes = (server) => server.post('/own', async () => Promise.reject(secret()));
    expect((await (await failing(secret(), {}, { routes })).post('/own', {})).body.message).to.equal('secret');
  });
});
