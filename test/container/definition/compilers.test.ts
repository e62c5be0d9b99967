import { join } from 'node:path';
import { expect } from 'chai';
import { compile } from '../../support/compile.js';
import { scratch } from '../../support/paths.js';
import { runNode } from '../../support/process.js';

async function output(source: string, compilerOptions: object) {
  const folder = scratch({ 'main.ts': source });
  expect((await compile([join(folder, 'main.ts')], compilerOptions)).diagnostics).to.equal('');
  const { stdout, stderr } = await runNode([join(folder, 'main.js')]);
  return (stdout + stderr).trim();
}

describe("a user's compiler settings", () => {
  it('with emitDecoratorMetadata, inject constructor parameters by their types', async () => {
    const source = `
      import { createApp, Inject, Service, Value } from 'heddle';
      import { inject, injectable } from 'inversify';
      interface Clock { now: number }
      class Absent {}
      @Service class NoteService {}
      @Service class TeslaService {
        constructor(readonly notes: NoteService, @Inject('clock') readonly time: Clock, @Value('port') readonly port: number,
          readonly absent: Absent | null = null, readonly size = 2) {}
      }
      @Service class HeirService extends TeslaService {}
      @injectable() class Theirs { constructor(readonly notes: NoteService, @inject('clock') readonly time: Clock) {} }
      @Service class VagueService { constructor(readonly notes: NoteService, readonly time: Clock) {} }
      const config = { beans: { clock: { value: { now: 1 } } }, settings: { port: 80 } };
      const app = await createApp({ ...config, classes: [NoteService, TeslaService, HeirService, Theirs] });
      for (const name of ['teslaService', 'heirService', 'theirs']) console.log(JSON.stringify(app.get(name)));
      await createApp({ classes: [NoteService, VagueService] }).catch((error) => console.log(error.errors[0].summary));`;
    expect(
      (await output(source, { experimentalDecorators: true, emitDecoratorMetadata: true })).split('\n'),
    ).to.deep.equal([
      '{"notes":{},"time":{"now":1},"port":80,"absent":null,"size":2}',
      '{"notes":{},"time":{"now":1},"port":80,"absent":null,"size":2}',
      '{"notes":{},"time":{"now":1}}',
      'Nothing is known to pass as argument 2 of the constructor of VagueService.',
    ]);
  });

  for (const experimentalDecorators of [false, true]) {
    for (const useDefineForClassFields of [false, true]) {
      it(`with ${JSON.stringify({ experimentalDecorators, useDefineForClassFields })}, fill inherited and redeclared fields`, async () => {
        const source = `
          import { createApp, Inject, Service } from 'heddle';
          @Service class NoteService {}
          @Service({ inject: ['noteService'] }) class Base {
            @Inject('noteService') inherited!: object;
            @Inject('noteService') redeclared?: object;
            constructor(readonly given: object) {}
          }
          @Service class Child extends Base {
            noteService!: NoteService;
            override redeclared?: NoteService = undefined;
          }
          const child = (await createApp({ classes: [NoteService, Child] })).get(Child);
          console.log(Object.keys(child).filter((key) => Reflect.get(child, key) instanceof NoteService).sort().join());`;
        // Without fields in the output, only a decorator can tell of one.
        const expected = useDefineForClassFields
          ? 'given,inherited,noteService,redeclared'
          : 'given,inherited,redeclared';
        expect(await output(source, { experimentalDecorators, useDefineForClassFields })).to.equal(expected);
      });
    }
  }
});
