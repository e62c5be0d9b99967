import { expect } from 'chai';
import { annotation, Aspect, Category, metaClass, Service, use } from 'heddle';
import { start } from '../../support/apps.js';
import { bootFault, bootFaults, thrown } from '../../support/errors.js';
import { recording } from '../support.js';

const run = () => {};

describe('a pointcut that matches nothing', () => {
  const Audited = annotation('Audited');
  @Service
  class NoteService {
    @Audited save() {}
  }
  const classes = [NoteService];

  it('fails the boot, unless it is optional', async () => {
    const fault = await bootFault({ classes, advice: [{ before: 'bean(none)', run }] });
    expect(fault.code).to.equal('POINTCUT_UNMATCHED');
    const app = await start({ classes, advice: [{ before: 'bean(none)', run, optional: true }] });
    expect(app.explain('noteService').methods[0]!.advice).to.deep.equal([]);
  });

  const slips = {
    'bean(noteServce)': 'noteService',
    'execution(* NoteServce.save(..))': 'NoteService',
    'execution(* NoteService.sav(..))': 'save',
    'target(NotService)': 'NoteService',
    '@annotation(Audted)': 'Audited',
    '@within(Servce)': 'Service',
  };
  for (const [part, meant] of Object.entries(slips)) {
    it(`is shown with a caret under ${part}, and a near name`, async () => {
      const fault = await bootFault({ classes, advice: [{ before: `args() && ${part}`, run }] });
      expect(fault.details[1]).to.equal(' '.repeat(10) + '^'.repeat(part.length));
      expect(fault.suggestions).to.deep.equal([meant]);
    });
  }

  it('includes one that waits for a control flow that no call opens', async () => {
    const fault = await bootFault({ classes, advice: [{ before: 'bean(*) && cflow(execution(* sav(..)))', run }] });
    expect(fault).to.deep.include({ code: 'POINTCUT_UNMATCHED', suggestions: ['save'] });
    const { app, seen } = await recording('bean(*) && !cflow(execution(* other(..)))', { classes });
    app.get(NoteService).save();
    expect(seen).to.deep.equal(['NoteService.save']);
  });

  it('does not include one for a bean that is not built yet, or is overridden', async () => {
    const pointcut = 'execution(* NoteService.*(..))';
    const lazy = { factory: () => new NoteService(), type: NoteService, lazy: true };
    for (const notes of [{ class: NoteService, scope: 'prototype' }, lazy]) {
      const { app, seen } = await recording(pointcut, { beans: { notes } });
      app.get<NoteService>('notes').save();
      expect(seen).to.deep.equal(['NoteService.save']);
    }
    const { app } = await recording(pointcut, { classes, overrides: { noteService: { value: { fake: true } } } });
    expect(app.get('noteService')).to.deep.equal({ fake: true });
  });
});

describe('an enforced annotation', () => {
  const Secured = annotation<string>('security.Secured', { enforced: true });
  class Vault {
    @Secured('admin') open() {}
    look() {}
  }
  const faultOf = (config, before?: string) => bootFault({ ...config, advice: before ? [{ before, run }] : [] });

  it('fails the boot where no advice runs', async () => {
    const fault = await faultOf({ classes: [Vault] });
    expect(fault).to.deep.include({ code: 'ANNOTATION_UNADVISED', details: ['On: Vault.open'] });
  });

  it('is not satisfied by advice that does not ask for it, or that leaves the bean out', async () => {
    const beans = { a: { class: Vault }, b: { class: Vault, scope: 'prototype' } };
    for (const before of ['bean(*)', 'bean(*) || !@annotation(Secured)', '@annotation(Secured) && bean(a)']) {
      expect((await faultOf({ beans }, before)).code).to.equal('ANNOTATION_UNADVISED');
    }
  });

  it('is satisfied by any way of asking for it, also from bootstrap', async () => {
    for (const before of [
      '@annotation(Secured)',
      'execution(@(security.*) * *(..))',
      '!execution(!@Secured * *(..))',
    ]) {
      const bootstrap = [(app) => void app.weave({ around: before, run: () => 'advised' })];
      expect((await start({ classes: [Vault], bootstrap })).get(Vault).open()).to.equal('advised');
    }
  });

  it('holds for an override that does not repeat it', async () => {
    class Safe extends Vault {
      override open() {}
    }
    const app = await start({
      classes: [Safe],
      advice: [{ around: '@annotation(Secured)', run: (call) => call.annotation(Secured) }],
    });
    expect(app.get(Safe).open()).to.equal('admin');
    expect((await faultOf({ classes: [Safe] })).details).to.deep.equal(['On: Safe.open']);
  });

  it('on a class wants advice that looks at classes', async () => {
    @Secured('admin')
    class Office {
      enter() {}
    }
    const fault = await faultOf({ classes: [Vault, Office] }, '@annotation(Secured)');
    expect(fault.details).to.deep.equal(['On: class Office']);
    const { app, seen } = await recording('@annotation(Secured) || @within(Secured)', { classes: [Vault, Office] });
    app.get(Office).enter();
    expect(seen).to.deep.equal(['Office.enter']);
  });

  it('is noticed on a field, and on an aspect', async () => {
    class Panel {
      @Secured('admin') press = () => {};
    }
    @Aspect
    class Admin extends Vault {}
    expect((await faultOf({ classes: [Panel] })).details).to.deep.equal(['On: Panel.press']);
    expect((await faultOf({ classes: [Vault, Admin] }, '@annotation(Secured)')).details).to.deep.equal([
      'On: Admin.open',
    ]);
  });

  it('is noticed on a method that is mixed in, and on a value bean', async () => {
    class Room {}
    const enhance = [(app) => void app.metaClass(Room).mixin(Vault)];
    expect((await faultOf({ classes: [Room], enhance })).details).to.deep.equal(['On: Room.open']);
    const beans = { other: { value: new Vault() } };
    expect((await faultOf({ classes: [Vault], beans }, '@annotation(Secured)')).details).to.deep.equal([
      'On: Vault.open',
    ]);
  });

  it('is noticed on a member that is no join point', async () => {
    class Late {
      @Secured('admin') open: (() => void) | undefined;
    }
    const classes = [Vault];
    const message = 'advice cannot reach Late.open';
    for (const bean of [{ class: Late }, { value: new Late() }]) {
      expect((await faultOf({ classes, beans: { bean } }, '@annotation(Secured)')).message).to.include(message);
    }
    const beans = { bean: { factory: () => new Late(), scope: 'prototype' } };
    const { app } = await recording('@annotation(Secured)', { classes, beans });
    for (let n = 0; n < 2; n++) expect(thrown(() => app.get('bean')).message).to.include(message);
  });

  it('is noticed when it is mixed into a running bean or its class, in an app with advice or without', async () => {
    class Room {
      enter() {}
    }
    class Hall extends Room {}
    for (const targetIn of [() => Room, (app) => app.get('room')]) {
      for (const advice of [[], [{ before: 'bean(room)', run }]]) {
        const config = { classes: [Room, Hall], advice };
        const bootstrap = [(app) => void app.metaClass(targetIn(app)).mixin(Vault)];
        expect((await bootFault({ ...config, bootstrap })).code).to.equal('ANNOTATION_UNADVISED');

        const app = await start(config);
        const mix = () => app.metaClass(targetIn(app)).mixin(Vault);
        expect(thrown(mix).code).to.equal('ANNOTATION_UNADVISED');
        expect('open' in app.get<object>('room')).to.equal(false);
        app.weave({ around: '@annotation(Secured) || bean(hall)', run: () => 'advised' });
        mix();
        expect([app.get<any>('room').open(), app.get<any>('hall').enter()]).to.deep.equal(['advised', 'advised']);
        await app.close();
      }
    }
  });

  it('may be mixed into a class that is no bean, but not stand in a category', async () => {
    class Cellar {}
    await start({ classes: [class Room {}] });
    metaClass(Cellar).mixin(Vault).undo();
    @Category(Cellar)
    class Opening extends Vault {}
    expect(thrown(() => use(Opening, run)).code).to.equal('ANNOTATION_UNADVISED');
  });

  it('does not stop a test from overriding its bean with a value', async () => {
    const value = new Vault();
    const { app } = await recording('@annotation(Secured)', { classes: [Vault], overrides: { vault: { value } } });
    expect(app.get('vault')).to.equal(value);
  });

  it('is noticed on what is first built after the boot', async () => {
    class Panel {
      @Secured('admin') press = () => {};
    }
    const beans = {
      vault: { factory: () => new Vault(), scope: 'prototype' },
      panel: { class: Panel, scope: 'prototype' },
    };
    const app = await start({ beans });
    for (const name of ['vault', 'vault', 'panel', 'panel']) {
      expect(thrown(() => app.get(name)).code).to.equal('ANNOTATION_UNADVISED');
    }
  });

  it('is reported together with async advice that a late bean cannot take', async () => {
    const beans = { vault: { factory: () => new Vault(), scope: 'prototype' } };
    const app = await start({ beans, advice: [{ before: 'bean(vault)', run: async () => {}, optional: true }] });
    const { errors } = thrown(() => app.get('vault'));
    expect(errors.map(({ code }) => code)).to.deep.equal(['ASYNC_ADVICE_ON_SYNC_METHOD', 'ANNOTATION_UNADVISED']);
  });

  it('is reported together with the pointcut that missed it', async () => {
    const faults = await bootFaults({ classes: [Vault], advice: [{ before: '@annotation(Secure)', run }] });
    expect(faults.map(({ code }) => code)).to.deep.equal(['POINTCUT_UNMATCHED', 'ANNOTATION_UNADVISED']);
  });
});
