import { AsyncResource } from 'node:async_hooks';
import { setImmediate as turn } from 'node:timers/promises';
import { expect } from 'chai';
import { Controller, Service } from 'heddle';
import { Post, PublicError } from 'heddle/web';
import { z } from 'zod';
import { rejection } from '../../support/errors.js';
import { serve, serveAction } from './serve.js';

@Controller
class HomeController {
  user;

  @Post('/')
  async who() {
    await turn();
    return this.user;
  }

  @Post('/hooked', { route: { onRequest: async (request) => void (request.headers['x-user'] = 'from the hook') } })
  hooked() {
    return this.user;
  }
}

@Service
class UserService {
  static expose = ['who'];
  user;

  who() {
    return this.user;
  }
}

const beans = { user: { scope: 'request', supplied: true } };
const serving = (supply, more = {}) =>
  serve({ classes: [HomeController, UserService], beans, options: { supply }, ...more });
const fromHeader = async ({ headers }) => ({ user: headers['x-user'] });
const call = { jsonrpc: '2.0', method: 'userService.who', id: 1 };

describe('the option "supply"', () => {
  it('gives each request to a controller or a service its own beans, after its hooks', async () => {
    const { post } = await serving(fromHeader);
    const answers = await Promise.all(['Ann', 'Bob'].map((name) => post('/', {}, { 'x-user': name })));
    expect(answers.map(({ body }) => body)).to.eql(['Ann', 'Bob']);
    expect((await post('/hooked', {})).body).to.equal('from the hook');
    expect((await post('/rpc', call, { 'x-user': 'Cy' })).body.result).to.equal('Cy');
  });

  it("supplies the right request when a hook goes on in another's context", async () => {
    let first: AsyncResource;
    const routes = (server) =>
      server.addHook('onRequest', (_request, _reply, done) => {
        (first ??= new AsyncResource('pool')).runInAsyncScope(done);
      });
    const { post } = await serving(fromHeader, { routes });
    for (const name of ['Ann', 'Bob']) expect((await post('/', {}, { 'x-user': name })).body).to.equal(name);
  });

  it('answers with its error, and leaves other routes alone', async () => {
    const refuse = () => Promise.reject(new PublicError(401, 'Who are you?'));
    const { post } = await serving(refuse, { routes: (server) => server.post('/own', () => 'open') });
    expect((await post('/', {})).body).to.include({ statusCode: 401, message: 'Who are you?' });
    expect((await post('/rpc', call)).status).to.equal(401);
    expect((await post('/own', {})).body).to.equal('open');
    expect((await post('/nowhere', {})).status).to.equal(404);
  });

  it("runs the action once when a plugin wraps a route's hooks in async functions", async () => {
    const wrappers = [
      (hook) => async (request, reply) => hook(request, reply),
      (hook) =>
        async (...args) =>
          hook(...args),
    ];
    for (const wrap of wrappers) {
      const first = (server) =>
        server.addHook('onRoute', (route) => {
          for (const stage of ['preParsing', 'preValidation', 'preSerialization'])
            route[stage] = [route[stage] ?? []].flat().map(wrap);
        });
      let runs = 0;
      const action = () => turn({ run: ++runs });
      const schemas = { query: z.object({}), response: z.object({ run: z.number() }) };
      const { server } = await serveAction(action, schemas, {
        first,
        beans,
        options: { supply: () => ({ user: 'Ann' }) },
      });
      const answer = await server.inject({ method: 'POST', url: '/1' });
      expect([answer.json(), runs]).to.eql([{ run: 1 }, 1]);
    }
  });

  it('runs after the hooks that a plugin adds to each route', async () => {
    const login = async (request) => void (request.headers['x-user'] = 'Ann');
    const first = (server) =>
      server.addHook('onRoute', (route) => void (route.onRequest = [route.onRequest ?? [], login].flat()));
    const { post } = await serving(fromHeader, { first });
    expect([(await post('/', {})).body, (await post('/rpc', call)).body.result]).to.eql(['Ann', 'Ann']);
  });

  it("hides an error that is not the client's, also from JSON-RPC", async () => {
    for (const more of [{}, { statusCode: 403, headers: { 'x-upstream': 'a' } }]) {
      const { post, logged } = await serving(() => Promise.reject(Object.assign(new Error('secret'), more)));
      for (const { status, body, headers } of [await post('/', {}), await post('/rpc', call)]) {
        expect([status, body.message, headers.has('x-upstream')]).to.eql([500, 'Internal Server Error', false]);
      }
      expect(logged.map(({ err }) => err.message)).to.eql(['secret', 'secret']);
    }
  });

  it('stops the request even if what it throws is falsy, at once or later', async () => {
    const throwing = () => {
      throw undefined;
    };
    for (const supply of [throwing, async () => throwing()]) {
      const { call: act } = await serveAction(() => 'open', {}, { beans, options: { supply } });
      expect((await act()).status).to.equal(500);
    }
  });

  it('may give nothing, as that of requestScope may', async () => {
    const { call: act } = await serveAction(() => 'open', {}, { beans, options: { supply: () => undefined } });
    expect((await act()).body).to.equal('open');
  });

  for (const [values, message] of [
    ['Ann', 'The result of "supply" must be an object'],
    [{ usr: 'Ann' }, '"supply" gave "usr", which is no supplied bean.'],
    [{ request: {} }, '"supply" gave "request", which the request has already.'],
  ] as const) {
    it(`fails the request when it gives ${JSON.stringify(values)}`, async () => {
      const { post, logged } = await serving(() => values);
      expect((await post('/', {})).status).to.equal(500);
      expect(logged[0].err.message).to.include(message);
    });
  }

  it('must be a function', async () => {
    expect((await rejection(serving({ user: 'Ann' }))).message).to.include('"supply"');
  });
});
