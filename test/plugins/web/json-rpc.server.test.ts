import { expect } from 'chai';
import fc from 'fast-check';
import { Aspect, Before, HeddleError, Service } from 'heddle';
import { PublicError } from 'heddle/web';
import { rejection, thrown } from '../../support/errors.js';
import { serve } from './serve.js';

let ran: unknown[];
beforeEach(() => (ran = []));

@Service({ name: 'm' })
class MathService {
  static expose = ['subtract', 'sum', 'update', 'data', 'echo', 'odd', 'fail', 'arrow'];
  arrow = () => 'from a field';
  subtract(first, second) {
    return typeof first === 'object' ? first.minuend - first.subtrahend : first - second;
  }
  async sum(...numbers) {
    return numbers.reduce((a, b) => a + b);
  }
  async update(...args) {
    await new Promise((resolve) => setTimeout(resolve, args[0] === 'slow' ? 20 : 0));
    ran.push(args);
  }
  data() {
    return ['hello', 5];
  }
  echo(value) {
    return value;
  }
  odd(kind) {
    const loop = {};
    loop.loop = loop;
    return { big: 1n, loop, fn: () => {} }[kind];
  }
  fail(kind) {
    const fieldErrors = [{ field: 'title', code: 'blank', rejectedValue: 'secret', message: 'It is blank.' }];
    throw {
      plain: Object.assign(new Error('secret'), { statusCode: 404, code: 404 }),
      heddle: new HeddleError('BEAN_NOT_FOUND', 'secret'),
      text: 'secret',
      unwritable: new PublicError(409, 'secret', 1n),
      public: new PublicError(404, 'No such note.', { id: 7 }),
      invalid: Object.assign(new HeddleError('VALIDATION_FAILED', 'secret'), { fieldErrors }),
    }[kind];
  }
  hidden() {
    ran.push('hidden');
  }
}

const call = (method, params?, id: unknown = 1) => ({ jsonrpc: '2.0', method, params, id });
const notice = (method, params?) => ({ jsonrpc: '2.0', method, params });
const result = (value, id: unknown = 1) => ({ jsonrpc: '2.0', result: value, id });
const error = (code, message, id: unknown = null) => ({ jsonrpc: '2.0', error: { code, message }, id });
const invalid = (id?) => error(-32600, 'Invalid Request', id);
const unparsable = error(-32700, 'Parse error');
const notFound = (id) => error(-32601, 'Method not found', id);

async function endpoint(more = {}) {
  const served = await serve({ classes: [MathService], ...more });
  return { ...served, rpc: async (message) => (await served.post('/rpc', message)).body };
}

function answersEach(cases) {
  for (const [name, message, expected] of cases) {
    it(`answers ${name}`, async () => {
      const { post, logged } = await endpoint();
      const { status, body } = await post('/rpc', message);
      expect({ status, body, logged }).to.deep.equal({
        status: expected ? 200 : 204,
        body: expected ?? '',
        logged: [],
      });
    });
  }
}

// The cases are those of section 7 of the JSON-RPC 2.0 specification (JSON-RPC Working Group), on a service's methods.
describe('the examples of the JSON-RPC specification', () => {
  answersEach([
    ['params by position', call('m.subtract', [42, 23]), result(19)],
    ['params in the other order', call('m.subtract', [23, 42], 2), result(-19, 2)],
    ['params by name', call('m.subtract', { subtrahend: 23, minuend: 42 }, 3), result(19, 3)],
    ['names in the other order', call('m.subtract', { minuend: 42, subtrahend: 23 }, 4), result(19, 4)],
    ['no notification', notice('m.update', [1, 2, 3, 4, 5]), undefined],
    ['no notification of an unknown method', notice('foobar'), undefined],
    ['an unknown method', call('foobar', undefined, '1'), notFound('1')],
    ['bad JSON', '{"jsonrpc": "2.0", "method": "foobar, "params": "bar", "baz]', unparsable],
    ['a bad request', { jsonrpc: '2.0', method: 1, params: 'bar' }, invalid()],
    ['bad JSON in a batch', `[${JSON.stringify(call('m.sum', [1, 2, 4]))}, {"jsonrpc": "2.0", "method"]`, unparsable],
    ['an empty batch', [], invalid()],
    ['a batch of one bad request', [1], [invalid()]],
    ['a batch of bad requests', [1, 2, 3], [invalid(), invalid(), invalid()]],
    [
      'a mixed batch',
      [
        call('m.sum', [1, 2, 4], '1'),
        notice('m.update', [7]),
        call('m.subtract', [42, 23], '2'),
        { foo: 'boo' },
        call('foo.get', { name: 'myself' }, '5'),
        call('m.data', undefined, '9'),
      ],
      [result(7, '1'), result(19, '2'), invalid(), notFound('5'), result(['hello', 5], '9')],
    ],
    ['no batch of notifications', [notice('m.sum', [1, 2, 4]), notice('m.update', [7])], undefined],
  ]);
});

describe('the rules of JSON-RPC', () => {
  answersEach([
    ['a null id, which makes no notification', call('m.echo', [5], null), result(5, null)],
    ['an id of 0', call('m.echo', [5], 0), result(5, 0)],
    ['an empty id', call('m.echo', [5], ''), result(5, '')],
    ['an id that is an object', call('m.echo', [5], {}), invalid()],
    ['an id that is a boolean', call('m.echo', [5], true), invalid()],
    ['an id too large to repeat', '{"jsonrpc":"2.0","method":"m.data","id":9007199254740993}', invalid()],
    ['another version', { ...call('m.data'), jsonrpc: 2 }, invalid(1)],
    ['no version', { method: 'm.data', id: 1 }, invalid(1)],
    ['null params', call('m.data', null), invalid(1)],
    ['a batch within a batch', [[call('m.data')]], [invalid()]],
    ['null', 'null', invalid()],
    ['an empty body', '', unparsable],
    ['bytes that are no UTF-8', Buffer.from(JSON.stringify(call('m.echo', ['é'])), 'latin1'), unparsable],
    ['a __proto__ key', '{"jsonrpc":"2.0","method":"m.echo","params":{"__proto__":{}},"id":1}', unparsable],
    ['null for a method that returns nothing', call('m.update'), result(null)],
    ['null for a function', call('m.odd', ['fn']), result(null)],
    ['for a function in a field', call('m.arrow'), result('from a field')],
  ]);

  it('has run the notifications of a batch, in order, when it answers', async () => {
    const { rpc } = await endpoint();
    await rpc([notice('m.update', ['slow']), notice('m.update', ['fast'])]);
    expect(ran).to.deep.equal([['slow'], ['fast']]);
  });

  it('gives a well-formed answer, or none, to any JSON', async () => {
    const { post } = await endpoint();
    const part = (usual) => fc.oneof({ arbitrary: usual, weight: 4 }, fc.jsonValue({ maxDepth: 1 }));
    const request = fc.record(
      {
        jsonrpc: part(fc.constant('2.0')),
        method: part(fc.constantFrom('m.echo', 'm.sum', 'm.fail', 'm.hidden')),
        params: part(fc.array(fc.jsonValue({ maxDepth: 1 }))),
        id: part(fc.nat()),
      },
      { requiredKeys: ['method'] },
    );
    await fc.assert(
      fc.asyncProperty(fc.oneof(part(request), fc.array(part(request))), async (message) => {
        const { status, body } = await post('/rpc', JSON.stringify(message));
        expect(status).to.be.oneOf([200, 204]);
        for (const each of status === 200 ? [body].flat() : []) {
          expect(Object.keys(each).join()).to.be.oneOf(['jsonrpc,result,id', 'jsonrpc,error,id']);
        }
      }),
      { seed: 9, numRuns: 200 },
    );
    expect(ran).to.deep.equal([]);
  });
});

describe('an exposed service', () => {
  it('lets nothing unlisted be reached', async () => {
    @Service
    class OtherService {
      hidden() {
        ran.push('other');
      }
    }
    const { rpc } = await endpoint({
      classes: [MathService, OtherService],
      beans: { alias: { alias: 'm' } },
      enhance: [
        (app) => app.metaClass(MathService).methodMissing(/^find/, () => ran.push('missing')),
        (app) => app.metaClass(OtherService).static.propertyMissing(/^expose$/, { get: () => ['hidden'] }),
      ],
    });
    const names = ['m.hidden', 'm.constructor', 'm.toString', 'm.__proto__', 'm.echo.call', 'm.findAll', 'M.echo', 'm'];
    for (const name of [...names, 'otherService.hidden', 'alias.echo', 'heddleApp.close', 'constructor', '']) {
      expect(await rpc(call(name)), name).to.deep.equal(notFound(1));
    }
    expect(ran).to.deep.equal([]);
  });

  it('meets the same advice, interceptors and metaclass changes as a local call', async () => {
    @Aspect
    class Guard {
      @Before('execution(* MathService.echo(..))')
      check({ args }) {
        ran.push('advice');
        if (args[0] === 'no') throw new PublicError(403, 'Refused.');
      }
    }
    const { rpc, app } = await endpoint({ classes: [MathService, Guard] });
    app.metaClass(MathService).intercept((invocation) => {
      ran.push('interceptor');
      return invocation.proceed();
    });
    app.metaClass(app.get('m')).method('echo', (value: string) => `changed ${value}`);
    expect(app.get('m').echo('x')).to.equal('changed x');
    const local = ran.splice(0);
    expect(await rpc(call('m.echo', ['x']))).to.deep.equal(result('changed x'));
    expect(ran).to.deep.equal(local).and.to.deep.equal(['advice', 'interceptor']);
    expect(await rpc(call('m.echo', ['no']))).to.deep.equal(error(403, 'Refused.', 1));
  });

  it('may be request-scoped, and then serves a whole batch', async () => {
    @Service({ scope: 'request' })
    class CounterService {
      static expose = ['next'];
      request;
      count = 0;
      next() {
        return `${this.request.url} ${++this.count}`;
      }
    }
    const { rpc } = await endpoint({ classes: [CounterService] });
    const next = call('counterService.next');
    expect(await rpc([next, next])).to.deep.equal([result('/rpc 1'), result('/rpc 2')]);
    expect(await rpc(next)).to.deep.equal(result('/rpc 1'));
  });

  it('stays exposed when a subclass or a partial stand-in overrides it', async () => {
    class Fake extends MathService {
      data() {
        return 'fake';
      }
    }
    for (const m of [{ class: Fake }, { factory: () => ({ data: () => 'fake', arrow() {} }), type: MathService }]) {
      const { rpc } = await endpoint({ overrides: { m } });
      expect(await rpc(call('m.data'))).to.deep.equal(result('fake'));
    }
  });

  it('is not exposed when a value overrides it, since no advice could guard that', async () => {
    const beans = { other: { class: MathService } };
    for (const value of [{ data: () => 'fake' }, new MathService()]) {
      const { rpc } = await endpoint({ beans, overrides: { m: { value } } });
      expect(await rpc(call('m.data'))).to.deep.equal(notFound(1));
    }
  });
});

describe('an error in a remote call', () => {
  for (const [method, kind] of [
    ['m.fail', 'plain'],
    ['m.fail', 'heddle'],
    ['m.fail', 'text'],
    ['m.fail', 'undefined'],
    ['m.fail', 'unwritable'],
    ['m.odd', 'big'],
    ['m.odd', 'loop'],
  ]) {
    it(`is logged and hidden, and spares the rest of its batch: ${method}(${kind})`, async () => {
      const { rpc, logged } = await endpoint();
      const answers = await rpc([call(method, [kind]), call('m.echo', [2], 2)]);
      expect(answers).to.deep.equal([error(-32603, 'Internal error', 1), result(2, 2)]);
      expect(logged.map(({ msg }) => msg)).to.deep.equal([`The call of ${method} failed.`]);
    });
  }

  it('is logged with its stack for a notification too', async () => {
    const { rpc, logged } = await endpoint();
    expect(await rpc(notice('m.fail', ['plain']))).to.equal('');
    expect(logged[0].err.stack).to.include('secret').and.include('MathService');
  });

  it('goes to the console when Fastify has no logger', async () => {
    const { rpc } = await endpoint({ fastify: { logger: false } });
    const { error: original } = console;
    console.error = (...parts) => ran.push(parts.at(-1).message);
    await rpc(call('m.fail', ['plain'])).finally(() => (console.error = original));
    expect(ran).to.deep.equal(['secret']);
  });

  it('reaches the client if it is a PublicError', async () => {
    const { rpc, logged } = await endpoint();
    expect((await rpc(call('m.fail', ['public']))).error).to.deep.equal({
      code: 404,
      message: 'No such note.',
      data: { id: 7 },
    });
    expect(logged).to.deep.equal([]);
    expect(thrown(() => new PublicError('No code.')).code).to.equal('INVALID_CONFIG');
  });

  it('lists the fields of a failed validation, without their values', async () => {
    const { rpc } = await endpoint();
    expect((await rpc(call('m.fail', ['invalid']))).error).to.deep.equal({
      code: -32602,
      message: 'Invalid params',
      data: { fieldErrors: [{ field: 'title', code: 'blank', message: 'It is blank.' }] },
    });
  });
});

describe('the JSON-RPC route', () => {
  const ofSize = (bytes) => JSON.stringify(call('m.update')).padEnd(bytes);

  for (const [options, batchLimit, bodyLimit] of [
    [undefined, 100, 1024 * 1024],
    [{ batchLimit: 2, bodyLimit: 200 }, 2, 200],
  ] as const) {
    it(`takes ${batchLimit} calls and ${bodyLimit} bytes, and runs nothing of more`, async () => {
      const { rpc, post } = await endpoint({ rpc: options });
      const refused = await rpc(Array(batchLimit + 1).fill(call('m.update')));
      expect(refused.error).to.include({ code: -32600, data: `A batch may hold at most ${batchLimit} calls.` });
      const { status, body } = await post('/rpc', ofSize(bodyLimit + 1));
      expect([status, body.error.data]).to.deep.equal([413, `The body may hold at most ${bodyLimit} bytes.`]);
      expect(ran).to.deep.equal([]);
      expect(await rpc(Array(batchLimit).fill(call('m.update')))).to.have.length(batchLimit);
      expect(await rpc(ofSize(bodyLimit))).to.deep.equal(result(null));
    });
  }

  it('takes nothing that a form on another site could post', async () => {
    const first = (server) => server.addContentTypeParser('*', (_request, _body, done) => done(null, call('m.update')));
    const { post, url } = await endpoint({ first });
    for (const type of ['text/plain', 'application/x-www-form-urlencoded']) {
      const { status, body } = await post('/rpc', call('m.update'), { 'content-type': type });
      expect([status, body.error.code]).to.deep.equal([415, -32600]);
    }
    expect((await fetch(`${url}/rpc`)).status).to.equal(404);
    expect(ran).to.deep.equal([]);
  });

  it("is behind the server's hooks and error handler, and leaves other routes their parsers", async () => {
    const routes = (server) => {
      server.addHook('onRequest', async (request) => {
        if (request.url === '/rpc') throw new Error('Keep out.');
      });
      server.setErrorHandler((cause, _request, reply) => reply.code(418).send(cause.message));
      server.post('/text', async (request) => request.body);
    };
    const { post } = await endpoint({ routes });
    expect(await post('/rpc', call('m.update'))).to.include({ status: 418, body: 'Keep out.' });
    expect((await post('/text', 'hello', { 'content-type': 'text/plain' })).body).to.equal('hello');
  });

  it('can be moved or left out, and is absent when nothing is exposed', async () => {
    const statusAt = async (path, more) => (await (await endpoint(more)).post(path, call('m.data'))).status;
    expect(await statusAt('/api', { rpc: { path: '/api' } })).to.equal(200);
    expect(await statusAt('/rpc', { rpc: false })).to.equal(404);
    expect(await statusAt('/rpc', { classes: [] })).to.equal(404);
  });

  it('refuses options that it cannot use', async () => {
    for (const rpc of [{ batchLimit: 0 }, { bodyLimit: '1mb' }, { path: 'rpc' }, true]) {
      expect((await rejection(endpoint({ rpc }))).code).to.equal('INVALID_CONFIG');
    }
    expect((await rejection(endpoint({ rpc: { batchLimt: 1 } }))).suggestions).to.deep.equal(['batchLimit']);
  });
});
