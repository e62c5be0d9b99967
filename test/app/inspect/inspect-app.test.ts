import { expect } from 'chai';
import {
  annotation,
  Aspect,
  Before,
  createApp,
  Domain,
  inspectApp,
  metaClass,
  Package,
  PostConstruct,
  PreDestroy,
  Service,
} from 'heddle';
import { ContainerModule, inject, injectable, named, optional } from 'inversify';
import { start } from '../../support/apps.js';
import { bootFaults, rejection } from '../../support/errors.js';

const codes = (errors) => errors.map(({ code }) => code);
const beanOf = (inspection, name) => inspection.beans.find((bean) => bean.name === name);
const run = () => {};

@Package('notes')
class NoteService {
  tagService;
  add() {}
}
class TagService {
  noteService;
  list = () => [];
}
@Aspect
class AuditAspect {
  @Before('bean(noteService)') record() {}
}

describe('inspectApp', () => {
  it('gives each bean as the running app explains it', async () => {
    const config = { classes: [NoteService, TagService, AuditAspect], beans: { notes: { alias: 'noteService' } } };
    const inspection = await inspectApp(config);
    const app = await start(config);
    expect(inspection).to.deep.include({ faults: [], warnings: [], cycles: [['noteService', 'tagService']] });
    expect(inspection.beans).to.have.length(4);
    for (const bean of inspection.beans) expect(bean).to.deep.include(app.explain(bean.name));
    expect(beanOf(inspection, 'noteService')).to.deep.include({
      aliases: ['notes'],
      form: 'class',
      lazy: false,
      definedAt: 'classes[0]',
    });
    expect(inspection.classes.find(({ type }) => type === NoteService).package).to.equal('notes');
  });

  it('runs enhance and each constructor once, and no factory, hook, advice or bootstrap step', async () => {
    const calls = [];
    const note = (what) => () => void calls.push(what);
    class Pool {
      constructor() {
        calls.push('constructor');
      }
      @PostConstruct open() {
        calls.push('open');
      }
      @PreDestroy shut() {
        calls.push('shut');
      }
    }
    class Seed {
      init = note('init');
      destroy = note('destroy');
    }
    const module = new ContainerModule(({ bind }) => {
      bind('computed').toDynamicValue(note('dynamic value')).inSingletonScope();
      bind('constant').toConstantValue({}).onDeactivation(note('deactivation'));
      bind('activated').toConstantValue({}).onActivation(note('activation'));
    });
    const { faults } = await inspectApp({
      classes: [Pool],
      beans: { client: { factory: note('factory') } },
      modules: [module],
      advice: [{ before: 'bean(pool)', run: note('advice') }],
      enhance: [note('enhance')],
      bootstrap: [note('bootstrap'), Seed],
    });
    expect(faults).to.deep.equal([]);
    expect(calls).to.deep.equal(['enhance', 'constructor']);
  });

  it('lists what enhance changed, and leaves none of it behind', async () => {
    @Domain
    class Note {}
    function debugSave() {}
    const { classes } = await inspectApp({
      classes: [Note],
      enhance: [
        (app) => {
          app.metaClass(Note).method('debugSave', debugSave);
          app.metaClass(Note).static.methodMissing(/^findBy/, run);
          app.metaClass(String).property('shouted', { get: run });
        },
      ],
    });
    const [note, string] = classes;
    expect(note.methods).to.have.length(1);
    expect(note.methods[0]).to.include({ name: 'debugSave', origin: 'added', owner: Note, implementation: debugSave });
    expect(note.static.hooks).to.deep.equal([{ kind: 'methodMissing', owner: Note, pattern: /^findBy/ }]);
    expect(string.type).to.equal(String);
    expect(string.properties.map(({ name }) => name)).to.deep.equal(['shouted']);
    expect('debugSave' in Note.prototype || 'shouted' in String.prototype).to.equal(false);
    expect(metaClass(Note).static.hooks).to.deep.equal([]);
  });

  for (const options of [{ lazy: true }, { scope: 'prototype' }, { scope: 'request' }]) {
    it(`finds a missing bean that a boot would not, in one with ${JSON.stringify(options)}`, async () => {
      @Service(options)
      class ReportService {
        mailService;
        tagServise;
      }
      const config = { classes: [ReportService, NoteService, TagService] };
      await start(config);
      const { faults, warnings } = await inspectApp(config);
      expect(faults.map(({ code, path }) => [code, ...path])).to.deep.equal([
        ['BEAN_NOT_FOUND', 'reportService', 'mailService'],
      ]);
      expect(warnings.map(({ code, suggestions }) => [code, ...suggestions])).to.deep.equal([
        ['NEAR_MISS', 'tagService'],
      ]);
    });
  }

  const Guarded = annotation('Guarded', { enforced: true });
  class VaultService {
    @Guarded open() {}
  }
  class Plain {
    work() {}
  }
  const needing = (...fields) =>
    class {
      constructor() {
        for (const field of fields) this[field] = undefined;
      }
    };
  const throwing = function () {
    throw new Error('no');
  };
  class Frozen {
    plain;
    constructor() {
      Object.freeze(this);
    }
  }
  class Arrows {
    static lazy = true;
    only = () => {};
  }
  const faulty = {
    'a config that is no object': 7,
    'an unknown option': { clases: [] },
    'a folder that does not exist': { scan: ['/no/such/folder'] },
    'a bad pointcut': { advice: [{ before: 'execution(', run }] },
    'a pointcut that matches nothing': { classes: [Plain], advice: [{ before: 'bean(other)', run }] },
    'a pointcut that only a field of a lazy bean matches': {
      classes: [Arrows],
      advice: [{ before: 'execution(* only())', run }],
    },
    'async advice on a sync method': { classes: [Plain], advice: [{ before: 'bean(plain)', run: async () => {} }] },
    'advice in a method that its bean lacks': {
      classes: [Plain, VaultService],
      advice: [{ before: '@annotation(Guarded)', bean: 'plain', method: 'wrok' }],
    },
    'an enforced annotation without advice': { classes: [VaultService] },
    'a constructor that throws': { beans: { a: { class: throwing } } },
    'an enhance function that throws': { enhance: [throwing] },
    'a hook that does not exist': { beans: { a: { class: Plain, init: 'begin' } } },
    'a field that cannot be set': { classes: [Frozen, Plain] },
    'a cycle of arguments': { beans: { a: { class: Plain, inject: ['b'] }, b: { class: Plain, inject: ['a'] } } },
    'a cycle of prototypes': {
      beans: { a: { class: needing('b') }, b: { class: needing('b'), scope: 'prototype' } },
    },
    'a missing bean in a bootstrap class': {
      bootstrap: [
        class Seed {
          seedService;
          init() {}
        },
      ],
    },
    'a bootstrap class without hooks': { bootstrap: [Plain] },
    'a missing bean in a bound class': {
      modules: [new ContainerModule(({ bind }) => void bind('a').to(needing('mailService')).inSingletonScope())],
    },
  };
  for (const [what, config] of Object.entries(faulty)) {
    it(`reports ${what} as the boot does`, async () => {
      expect(codes((await inspectApp(config)).faults)).to.deep.equal(codes(await bootFaults(config)));
    });
  }

  const undecided = {
    'a pointcut that the result of a factory may match': {
      beans: { made: { factory: () => new Plain() } },
      advice: [{ before: 'execution(* work())', run }],
    },
    'a pointcut that a method from bootstrap may match': {
      classes: [Plain],
      advice: [{ before: 'execution(* late())', run }],
      bootstrap: [(app) => void app.metaClass(Plain).method('late', run)],
    },
    'an annotation that bootstrap may advise': {
      classes: [VaultService],
      bootstrap: [(app) => void app.weave({ before: '@annotation(Guarded)', run })],
    },
    'a constructor that refuses its stand-ins': {
      beans: {
        port: { factory: () => 80 },
        server: {
          inject: ['port'],
          class: class {
            constructor(port) {
              if (port !== 80) throw new Error('not a port');
            }
          },
        },
      },
    },
  };
  for (const [what, config] of Object.entries(undecided)) {
    it(`only warns of ${what}, since the boot passes`, async () => {
      await (await createApp(config)).close();
      const { faults, warnings } = await inspectApp(config);
      expect(faults).to.deep.equal([]);
      expect(warnings).to.have.length(1);
    });
  }

  it('follows what inversify would inject, and reports what nothing is bound to', async () => {
    class Ninja {}
    inject('katana')(Ninja, undefined, 0);
    inject(Plain)(Ninja, undefined, 1);
    inject('shuriken')(Ninja, undefined, 2);
    inject('cloak')(Ninja, undefined, 3);
    optional()(Ninja, undefined, 3);
    inject('katana')(Ninja, undefined, 4);
    named('spare')(Ninja, undefined, 4);
    injectable()(Ninja);
    const module = new ContainerModule(({ bind }) => void bind('katana').toConstantValue('sharp').whenDefault());
    const inspection = await inspectApp({ classes: [Ninja, Plain], modules: [module] });
    expect(beanOf(inspection, 'ninja').dependencies).to.deep.equal(['katana', 'plain']);
    expect(beanOf(inspection, 'katana')).to.deep.include({ form: 'binding', dependents: ['ninja'] });
    const said = ({ summary, details }) => `${summary} ${details[0]}`;
    expect(inspection.faults.map(said)).to.deep.equal([
      'No bean named "shuriken". Wanted by: argument 3 of the constructor of Ninja',
    ]);
    expect(inspection.warnings.map(said)).to.deep.equal([
      'No binding fits "katana". Wanted by: argument 5 of the constructor of Ninja',
    ]);
  });

  it('calls no fault where a binding depends on who asks', async () => {
    class Ninja {}
    inject('weapon')(Ninja, undefined, 0);
    const module = new ContainerModule(({ bind }) => {
      bind('ninja').to(Ninja).inSingletonScope();
      bind('weapon').toConstantValue('sharp').whenParentIs('ninja');
    });
    await start({ modules: [module] });
    expect((await inspectApp({ modules: [module] })).faults).to.deep.equal([]);
  });

  it('tries a pointcut on every method, arrow functions too', async () => {
    const inspection = await inspectApp({ classes: [NoteService, TagService] }, { pointcut: 'execution(* list())' });
    expect(beanOf(inspection, 'tagService').methods[0].match).to.deep.equal({ selected: 'always', reasons: [] });
    const { selected, reasons } = beanOf(inspection, 'noteService').methods[0].match;
    expect([selected, reasons[0].text]).to.deep.equal(['never', 'list']);
  });

  it('refuses a bad pointcut or option of its own, and still undoes enhance', async () => {
    const config = { enhance: [(app) => app.metaClass(Plain).method('late', run)] };
    expect((await rejection(inspectApp(config, { pointcut: 'bean(' }))).code).to.equal('POINTCUT_SYNTAX');
    expect((await rejection(inspectApp(config, { pointcat: '' }))).suggestions).to.deep.equal(['pointcut']);
    expect('late' in Plain.prototype).to.equal(false);
  });
});
