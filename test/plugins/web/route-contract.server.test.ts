import jwt from '@fastify/jwt';
import underPressure from '@fastify/under-pressure';
import { scope, type } from 'arktype';
import { expect } from 'chai';
import { PublicError } from 'heddle/web';
import * as v from 'valibot';
import { z } from 'zod';
import { rejection } from '../../support/errors.js';
import { serveAction } from './serve.js';

const KINDS = {
  'JSON Schema': (name) => ({ type: 'object', required: [name], properties: { [name]: { type: 'string' } } }),
  zod: (name) => z.object({ [name]: z.string().refine(async () => true) }),
  ArkType: (name) => type({ [name]: 'string' } as never),
  valibot: (name) => v.object({ [name]: v.string() }),
};

for (const [kind, objectWith] of Object.entries(KINDS)) {
  describe(`a route with a schema of ${kind}`, () => {
    it('checks the headers that it names, and keeps the others', async () => {
      const action = ({ headers }) => [headers['x-key'], headers['x-other']];
      const { post } = await serveAction(action, { headers: objectWith('x-key') });
      expect((await post('/7', {}, { 'X-Key': 'a', 'x-other': 'b' })).body).to.deep.equal(['a', 'b']);
      const { status, body } = await post('/7', {});
      expect([status, body.issues[0].path]).to.deep.equal([400, ['headers', 'x-key']]);
    });

    it('drops what the response does not name, however it is sent', async () => {
      const [schema, row] = [objectWith('title'), { title: 'a', secret: 's' }];
      for (const [options, action, status] of [
        [{ response: schema }, () => row, 200],
        [{ response: schema, status: 201 }, async () => row, 201],
        [{ response: schema }, (_input, { reply }) => reply.code(202).send(row), 202],
        [{ response: { 200: z.null(), '4xx': schema } }, (_input, { reply }) => (reply.code(409), row), 409],
        [{ response: { 200: schema, default: KINDS['JSON Schema']('secret') } }, () => row, 200],
        [{ route: { schema: { response: { 200: schema } } } }, () => row, 200],
      ] as const) {
        const answer = await (await serveAction(action, options)).call();
        expect([answer.status, answer.body]).to.deep.equal([status, { title: 'a' }]);
      }
    });

    it('keeps its response when a hook sets those of errors', async () => {
      const first = (server) =>
        server.addHook('onRoute', (route) => void (route.schema = { response: { 401: { type: 'object' } } }));
      const { call } = await serveAction(
        () => ({ title: 'a', secret: 's' }),
        { response: objectWith('title') },
        { first },
      );
      expect((await call()).body).to.deep.equal({ title: 'a' });
    });

    it('answers a result that does not fit with a bare 500, and null with 404', async () => {
      const { call, logged } = await serveAction(({ body }) => body.result, { response: objectWith('title') });
      for (const result of [{ secret: 's' }, 'secret']) {
        const { status, body } = await call({ result });
        expect([status, body.message]).to.deep.equal([500, 'Internal Server Error']);
      }
      expect(logged[0].err.message).to.include('title');
      expect((await call({ result: null })).body).to.include({ statusCode: 404, error: 'Not Found' });
    });

    it('is enforced when a hook adds it beside a zod schema, even to the same part', async () => {
      const first = (server) =>
        server.addHook('onRoute', ({ schema }) => {
          Object.assign(schema, { headers: objectWith('x-tenant'), querystring: objectWith('key') });
        });
      const query = z.object({ max: z.coerce.number() });
      const { post } = await serveAction((input) => input.query, { query }, { first });
      const tenant = { 'x-tenant': 'a' };
      expect((await post('/7?max=1&key=k', {}, tenant)).body).to.deep.equal({ max: 1 });
      const refused = [post('/7?max=1&key=k', {}), post('/7?max=1', {}, tenant), post('/7?key=k', {}, tenant)];
      const paths = (await Promise.all(refused)).map(({ body }) => body.issues[0].path.join('.'));
      expect(paths).to.deep.equal(['headers.x-tenant', 'query.key', 'query.max']);
    });

    it("gives the issues to the server's and the route's error handler", async () => {
      const errorHandler = (error, _request, reply) => reply.code(422).send(error.issues.map(({ path }) => path));
      const body = objectWith('title');
      for (const { call } of [
        await serveAction(() => 1, { body, route: { errorHandler } }),
        await serveAction(() => 1, { body }, { routes: (server) => server.setErrorHandler(errorHandler) }),
      ]) {
        expect((await call()).body).to.deep.equal([['body', 'title']]);
      }
    });
  });
}

describe('the schemas of a route', () => {
  it('include what a hook adds to the description of a zod schema', async () => {
    const first = (server) => server.addHook('onRoute', ({ schema }) => void schema.body.required.push('key'));
    const { call } = await serveAction(() => 1, { body: z.object({ title: z.string() }) }, { first });
    expect([(await call({ title: 'a' })).status, (await call({ title: 'a', key: 1 })).status]).to.eql([400, 200]);
  });

  it("do not get what a hook has added to another route's description of the same schema", async () => {
    const body = z.object({ title: z.string() });
    const first = (server) => server.addHook('onRoute', ({ schema }) => void schema.body.required.push('key'));
    const changed = await serveAction(() => 1, { body }, { first });
    const plain = await serveAction(() => 1, { body });
    expect([(await changed.call({ title: 'a' })).status, (await plain.call({ title: 'a' })).status]).to.eql([400, 200]);
  });

  it('take a default that differs each time from the library, and not from its description', async () => {
    let made = 0;
    const { call } = await serveAction(({ body }) => body, {
      body: z.object({ id: z.number().default(() => ++made), tag: z.coerce.string() }),
    });
    expect((await call({ tag: [1, 2] })).body).to.deep.equal({ id: made, tag: '1,2' });
  });

  it('are left to a compiler of the server if they stand in "route.schema"', async () => {
    const first = (server) => {
      server.setValidatorCompiler(() => () => ({ value: 'validated' }));
      server.setSerializerCompiler(() => (value) => JSON.stringify([value.body, 'serialised']));
    };
    const schema = { body: z.never(), response: { 200: z.never() } };
    const { call } = await serveAction(({ body }) => ({ body }), { route: { schema } }, { first });
    expect((await call()).body).to.deep.equal(['validated', 'serialised']);
  });

  it('let no success out whole because its status is not listed', async () => {
    const action = ({ body }, { reply }) => (reply.code(body.status), { secret: 's' });
    const { call, logged } = await serveAction(action, { response: { 201: z.object({}) } });
    expect(await call({ status: 201 })).to.deep.include({ status: 201, body: {} });
    expect([(await call({ status: 200 })).status, logged[0].err.code]).to.deep.equal([500, 'INVALID_RESPONSE']);
    expect((await (await serveAction(action, { response: { 404: z.null() } })).call({ status: 200 })).status).to.equal(
      200,
    );
  });

  it('drop unknown keys at any depth, though their library keeps them', async () => {
    const secret = 's';
    const { node } = scope({ node: { id: 'number', 'next?': 'node' } }).export();
    const person = type({ kind: "'guest'" }).or({ kind: "'admin'", secret: 'string' });
    class Row {
      secret = secret;
      get id() {
        return 1;
      }
    }
    for (const [response, result, sent] of [
      [type({ id: 'number' }).array(), [{ id: 1, secret }, new Row()], [{ id: 1 }, { id: 1 }]],
      [node, { id: 1, secret, next: { id: 2, secret } }, { id: 1, next: { id: 2 } }],
      [
        person.array(),
        [
          { kind: 'guest', secret },
          { kind: 'admin', secret },
        ],
        [{ kind: 'guest' }, { kind: 'admin', secret }],
      ],
      [type({ '[string]': { id: 'number' } }), { a: { id: 1, secret } }, { a: { id: 1 } }],
      [type(['string', { id: 'number' }]), ['a', { id: 1, secret }], ['a', { id: 1 }]],
      [
        type({ at: 'Date', data: 'unknown' }),
        { at: new Date(0), data: { a: 1 }, secret },
        { at: new Date(0).toJSON(), data: { a: 1 } },
      ],
      [type({ id: 'number' }).narrow(() => true), { id: 1, secret }, { id: 1 }],
    ]) {
      expect((await (await serveAction(() => result, { response })).call()).body).to.deep.equal(sent);
    }
  });

  it('cannot be bare fields, which would let everything out', async () => {
    const fields = { id: { type: 'number' }, items: { type: 'array' } };
    for (const response of [fields, { 200: fields }]) {
      expect((await rejection(serveAction(() => 1, { response }))).message).to.include("{ type: 'object', properties");
    }
  });

  it('send a string as JSON', async () => {
    for (const response of [z.string(), { type: 'string' }]) {
      const { body, headers } = await (await serveAction(() => 'a"b', { response })).call();
      expect([body, headers.get('content-type')]).to.deep.equal(['a"b', 'application/json; charset=utf-8']);
    }
  });
});

describe('an error of a Fastify plugin', () => {
  it('keeps its status in a hook and in an action', async () => {
    const first = (server) => server.register(jwt, { secret: 'test' });
    const verify = (request) => request.jwtVerify();
    for (const { call, logged } of [
      await serveAction(() => 1, { route: { onRequest: verify } }, { first }),
      await serveAction((_input, { reply }) => verify(reply.request), {}, { first }),
    ]) {
      expect([(await call()).status, logged]).to.deep.equal([401, []]);
    }
  });

  it('keeps a 503 and its Retry-After, but not its message', async () => {
    const options = { healthCheck: async () => false, healthCheckInterval: 5000, message: 'secret', retryAfter: 7 };
    const { call } = await serveAction(() => 1, {}, { first: (server) => server.register(underPressure, options) });
    const { status, headers, body } = await call();
    expect([status, headers.get('retry-after'), body.message]).to.deep.equal([503, '7', 'Service Unavailable']);
  });

  it("is told from another server's 503", async () => {
    const { call } = await serveAction(({ body }) => Promise.reject(Object.assign(new Error('secret'), body)));
    expect((await call({ statusCode: 503, expose: false })).status).to.equal(503);
    expect((await call({ statusCode: 503, code: 'FST_UNDER_PRESSURE' })).status).to.equal(500);
  });
});

describe('errorBody', () => {
  const refuse = () => Promise.reject(new PublicError(402, 'Pay first.'));

  it('reshapes the default bodies', async () => {
    const errorBody = ({ message, issues }, error, request) => [message, issues?.length, error.name, request.url];
    const { call } = await serveAction(refuse, { body: z.object({}, 'No object.') }, { errorBody });
    expect(await call()).to.deep.include({ status: 402, body: ['Pay first.', null, 'PublicError', '/7'] });
    expect(await call([])).to.deep.include({ status: 400, body: ['body No object.', 1, 'Error', '/7'] });
  });

  it('is logged and passed over if it gives no body', async () => {
    for (const errorBody of [() => {}, async () => expect.fail(), () => expect.fail(), () => 1n]) {
      const { call, logged } = await serveAction(refuse, {}, { errorBody });
      expect([(await call()).body.message, logged.length]).to.deep.equal(['Pay first.', 1]);
    }
  });
});
