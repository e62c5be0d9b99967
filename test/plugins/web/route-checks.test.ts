import { expect } from 'chai';
import { Component, Controller, inspectApp, Service } from 'heddle';
import { Get, listRoutes, Post, web } from 'heddle/web';
import * as v from 'valibot';
import { z } from 'zod';
import { start } from '../../support/apps.js';
import { bootFault, thrown } from '../../support/errors.js';

/** A controller with an action for each decorator. */
function controllerWith(...decorators) {
  class NoteController {}
  for (const [index, decorator] of decorators.entries()) {
    NoteController.prototype[`action${index}`] = () => {};
    decorator(NoteController.prototype, `action${index}`);
  }
  return NoteController;
}

const configOf = (...classes) => ({ classes, plugins: [web()] });

/** The one fault that both the boot and an inspection find. */
async function faultOf(config) {
  const fault = await bootFault(config);
  expect((await inspectApp(config)).faults.map(({ message }) => message)).to.deep.equal([fault.message]);
  return fault;
}

describe('the routes of a controller', () => {
  const urlsOf = async (config) => listRoutes(await start(config)).map(({ url, action }) => `${url} ${action}`);

  it('stand beneath its static path', async () => {
    for (const [path, urls] of [
      [undefined, ['/ action0', '/:id action1']],
      ['/notes', ['/notes action0', '/notes/:id action1']],
      ['/notes/', ['/notes action0', '/notes/:id action1']],
    ]) {
      expect(await urlsOf(configOf(Object.assign(controllerWith(Get('/'), Get('/:id')), { path })))).to.eql(urls);
    }
  });

  it('are inherited by an override, unless it declares its own', async () => {
    class Base {
      @Get('/list')
      list() {}
      @Get('/show')
      show() {}
    }
    @Controller
    class NoteController extends Base {
      static path = '/notes';
      override list() {}
      @Get('/one')
      override show() {}
    }
    expect(await urlsOf(configOf(NoteController))).to.deep.equal(['/notes/list list', '/notes/one show']);
  });

  it('may differ only in their method or their constraints', async () => {
    const version = (text) => ({ route: { constraints: { version: text } } });
    const type = controllerWith(Get('/a', version('1.0.0')), Get('/a', version('2.0.0')), Post('/a'));
    expect(await urlsOf(configOf(type))).to.have.length(3);
  });
});

describe('a route that cannot work', () => {
  for (const [one, other] of [
    ['/a', '/a'],
    ['/a/:id', '/a/:name'],
    ['/a', '/a/:id?'],
  ]) {
    it(`is ${other} beside ${one}`, async () => {
      const fault = await faultOf(configOf(controllerWith(Get(one), Get(other))));
      expect(fault.code).to.equal('DUPLICATE_ROUTE');
      expect(fault.details).to.eql([`GET ${one}: noteController.action0`, `GET ${other}: noteController.action1`]);
    });
  }

  it('stands on a bean that filters do not reach', async () => {
    for (const stereotype of [Service(), Component()]) {
      const type = controllerWith(Get('/'));
      stereotype(type);
      expect((await faultOf(configOf(type))).code).to.equal('INVALID_ROUTE');
    }
    const value = new (controllerWith(Get('/')))();
    expect((await faultOf({ ...configOf(), beans: { noteController: { value } } })).hint).to.include('factory');
  });

  it('stands on a class, or on a method that is no action', async () => {
    const [onClass, onHelper] = [controllerWith(), controllerWith()];
    Get('/')(onClass);
    onHelper.prototype['_helper'] = () => {};
    Get('/')(onHelper.prototype, '_helper');
    for (const type of [onClass, onHelper]) expect((await faultOf(configOf(type))).code).to.equal('INVALID_ROUTE');
  });

  it('refuses a route that "annotate" or a mixin brings, since it would not be served', async () => {
    class Health {
      @Get('/health') health() {}
    }
    @Controller
    class PingController {
      ping() {}
    }
    for (const more of [
      { annotate: [{ on: 'execution(* PingController.ping(..))', with: [Get('/')] }] },
      { introduce: [{ into: 'PingController', mixin: Health }] },
    ]) {
      const { code, summary } = await faultOf({ ...configOf(PingController), ...more });
      expect(code).to.equal('INVALID_ROUTE');
      expect(summary).to.include('would not be served');
    }
  });

  for (const [problem, decorator] of Object.entries({
    'a path without a slash': Get('list'),
    'a parameter in braces': Get('/{id}'),
    'a schema for options': Post('/', z.object({})),
    'an object of schemas for a schema': Get('/', { query: { title: z.string() } }),
    'a status of an error': Get('/', { status: 404 }),
    'a schema that is undefined': Post('/', { body: undefined }),
    'a schema that is a class': Post('/', { body: Date }),
    'a body on GET': Get('/', { body: {} }),
    'two schemas for one part': Post('/', { body: {}, route: { schema: { body: {} } } }),
    'a handler of its own': Get('/', { route: { handler() {} } }),
    'a header in capitals': Get('/', { headers: v.object({ 'X-Key': v.string() }) }),
    'a response that is undefined': Get('/', { response: { 200: undefined } }),
    'an object of schemas for a response': Get('/', { response: { id: z.number() } }),
    'a response for no status': Get('/', { response: { 200: {}, 4000: {} } }),
    'a response for another status': Post('/', { status: 201, response: { 200: {} } }),
    'a body for 204': Post('/', { status: 204, response: z.object({}) }),
    'null for options': Get('/', null),
  })) {
    it(`has ${problem}`, async () => {
      const fault = await faultOf(configOf(controllerWith(decorator)));
      expect([fault.code, fault.summary.includes('NoteController.action0')]).to.deep.equal(['INVALID_CONFIG', true]);
    });
  }

  it('stands on a static method', () => {
    const error = thrown(() => Get('/')(controllerWith(), 'list', {}));
    expect(error.summary).to.equal('@Get cannot stand on the static member "list".');
  });

  it('has a misspelt option, or no path', async () => {
    expect((await faultOf(configOf(controllerWith(Get('/', { qeury: {} }))))).suggestions).to.deep.equal(['query']);
    expect(thrown(() => controllerWith(Get)).hint).to.include("@Get('/')");
  });
});

describe('a route that no request can pass', () => {
  /** What an inspection finds, and what a strict app that boots all the same logs. */
  async function reportsOf(type) {
    const { faults, warnings } = await inspectApp(configOf(type));
    const logged = [];
    const logger = { info() {}, debug() {}, error() {}, warn: (_fields, message) => logged.push(message) };
    await start({ ...configOf(type), strict: true, logger });
    return { counts: [faults.length, warnings.length, logged.length], text: [...faults, ...warnings][0]?.message };
  }
  const id = z.object({ id: z.string() });

  for (const [words, decorator] of [
    ['calls it "key"', Get('/:key', { params: id })],
    ['calls it "named"', Get('/:named', { params: id.meta({ id: 'ById' }) })],
    ['calls it "valibot"', Get('/:valibot', { params: v.object({ id: v.string() }) })],
    ['calls it "json"', Get('/:json(^\\d+)', { params: { type: 'object', required: ['id'] } })],
    ['a number for params.id', Get('/:id', { params: z.object({ id: z.number().int() }) })],
    ['a boolean for params.id', Get('/:id', { params: v.object({ id: v.boolean() }) })],
    ['no object', Get('/:id', { params: z.string() })],
    ['wildcard', Get('/*/a')],
    ['last parameter', Get('/:a?/b')],
    ['option "query"', Get('/a?page=1')],
    ['GET has none', Get('/', { route: { schema: { body: {} } } })],
    ['not by status', Get('/', { route: { schema: { response: id } } })],
    ['no function', Get('/', { route: { preHandler: [undefined] } })],
    ['"text"', Post('/', { body: { type: 'object', properties: { title: { type: 'text' } } } })],
  ] as const) {
    it(`fails an inspection, and warns at the boot: ${words}`, async () => {
      const { counts, text } = await reportsOf(controllerWith(decorator));
      expect(text).to.include(words).and.include('noteController.action0');
      expect(counts).to.deep.equal([1, 0, 1]);
    });
  }

  it('is only a warning of an inspection if the server may make it work', async () => {
    for (const options of [{ params: id }, { query: z.object({ max: z.number() }) }, { response: { 201: id } }]) {
      expect((await reportsOf(controllerWith(Get('/', options)))).counts).to.deep.equal([0, 1, 0]);
    }
  });

  it('is not one of these', async () => {
    const type = controllerWith(
      Get('/a/:id?', { params: id.partial().extend({ page: z.string().default('1') }) }),
      Get('/b/:id(^(?:a|b)*\\)?)-:to.png', { params: id.extend({ to: z.coerce.number() }) }),
      Get('/c::d/*', { params: z.object({ '*': z.string() }) }),
      Get('/d/:id', { params: v.object({ id: v.pipe(v.string(), v.transform(Number)), n: v.optional(v.number()) }) }),
      Get('/e/:id', { params: { type: 'object', required: ['id'], properties: { id: { type: 'integer' } } } }),
    );
    expect(await reportsOf(type)).to.deep.equal({ counts: [0, 0, 0], text: undefined });
  });

  it('brings a warning for a path that is not static', async () => {
    class FieldController extends controllerWith(Get('/')) {
      path = '/admin';
    }
    class GetterController extends controllerWith(Get('/')) {
      get path() {
        return '/admin';
      }
    }
    for (const type of [FieldController, GetterController]) expect((await reportsOf(type)).counts).to.eql([0, 1, 1]);
    expect((await reportsOf(Object.assign(FieldController, { path: '' }))).counts).to.deep.equal([0, 0, 0]);
  });
});
