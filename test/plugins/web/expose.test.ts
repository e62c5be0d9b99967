import { expect } from 'chai';
import { Component, inspectApp, Service } from 'heddle';
import { web } from 'heddle/web';
import { start } from '../../support/apps.js';
import { bootFault } from '../../support/errors.js';

function exposing(names, decorator = Service()) {
  @decorator
  class NoteService {
    static expose = names;
    title = 'a field';
    find = () => {};
    list() {}
    get size() {
      return 0;
    }
  }
  return { classes: [NoteService], plugins: [web()] };
}

describe('static expose', () => {
  it('fails the boot for a misspelt method, and names the near one', async () => {
    const fault = await bootFault(exposing(['find', 'lst']));
    expect(fault).to.deep.include({ code: 'INVALID_EXPOSE', suggestions: ['list'] });
  });

  for (const name of ['title', 'size', 'constructor', '__proto__', 'toString', '*']) {
    it(`refuses "${name}", which is no method of the service`, async () => {
      expect((await bootFault(exposing([name]))).code).to.equal('INVALID_EXPOSE');
    });
  }

  it('must be a list of names', async () => {
    for (const names of [true, 'list', [1]]) expect((await bootFault(exposing(names))).code).to.equal('INVALID_CONFIG');
  });

  it('fails the boot on a bean that is no service, unless it is plainly something else', async () => {
    expect((await bootFault(exposing(['list'], Component()))).hint).to.include('@Service');
    expect((await start(exposing(() => {}, Component()))).has('noteService')).to.equal(true);
  });

  it('fails the boot for a name that JSON-RPC reserves', async () => {
    expect((await bootFault(exposing(['list'], Service({ name: 'rpc' })))).summary).to.include('reserves');
  });
});

describe('an inspection beside the web plugin', () => {
  const codesOf = async (config) => (await inspectApp(config)).faults.map(({ code }) => code);

  it('finds a misspelt name in expose, and knows those of fields', async () => {
    expect(await codesOf(exposing(['find', 'lst']))).to.deep.equal(['INVALID_EXPOSE']);
  });

  it('keeps a dead pointcut a fault', async () => {
    const advice = [{ before: 'execution(* lst(..))', run() {} }];
    expect(await codesOf({ ...exposing(['list']), advice })).to.deep.equal(['POINTCUT_UNMATCHED']);
  });
});
