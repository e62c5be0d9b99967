import { expect } from 'chai';
import { Component, Controller, inspectApp, Service } from 'heddle';
import { Get, listRoutes, Post, web } from 'heddle/web';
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
