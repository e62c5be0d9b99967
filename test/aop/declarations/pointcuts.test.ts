import { expect } from 'chai';
import { Aspect, Before, inspectApp, metaClass, Pointcut, type AppConfig } from 'heddle';
import { start } from '../../support/apps.js';
import { bootFault, thrown } from '../../support/errors.js';

function services() {
  class VaultService {
    static secureService = true;
    open() {}
    close = () => {};
  }
  class NoteService {
    save() {}
  }
  return [VaultService, NoteService];
}

const pointcuts: AppConfig['pointcuts'] = { secure: ({ type }) => type.secureService === true };

describe('the option pointcuts', () => {
  it('names a function for any pointcut, which selects methods, fields and what is added later', async () => {
    const seen: string[] = [];
    const classes = services();
    const advice = [{ before: 'secure() && !execution(* open(..))', run: (call) => void seen.push(call.signature) }];
    const app = await start({ classes, pointcuts, advice });
    metaClass(classes[0]).method('added', () => {});
    metaClass(classes[0]).methodMissing(/^find/, () => {});
    const vault = app.get<any>('vaultService');
    for (const name of ['open', 'close', 'added', 'findAll']) vault[name]();
    app.get<any>('noteService').save();
    expect(seen).to.eql(['VaultService.close', 'VaultService.added', 'VaultService.findAll']);
  });

  it('asks once for each method, whatever is called, woven or explained', async () => {
    const asked: string[] = [];
    const [Vault, Note] = services();
    const app = await start({
      classes: [Note],
      beans: { vault: { class: Vault, scope: 'prototype' } },
      pointcuts: { all: ({ beanName, methodName }, app) => asked.push(`${app.env} ${beanName}.${methodName}`) > 0 },
      advice: [{ before: 'all()', run() {} }],
      env: 'test',
    });
    for (let i = 0; i < 50; i++) app.get<any>('vault').open();
    app.weave({ after: 'all()', run() {} }).undo();
    app.explain('vault');
    expect(asked).to.have.members(['test noteService.save', 'test vault.open', 'test vault.close']);
  });

  it('is known to aspects, whose own pointcut of that name wins', async () => {
    @Aspect
    class Guard {
      @Before('secure()') check() {}
    }
    @Aspect
    class Other {
      @Pointcut('bean(noteService)') secure() {}
      @Before('secure()') check() {}
    }
    const app = await start({ classes: [...services(), Guard, Other], pointcuts });
    const first = (bean: string) => app.explain(bean).methods[0].advice.map(({ name }) => name);
    expect([first('vaultService'), first('noteService')]).to.eql([['Guard.check'], ['Other.check']]);
  });

  it('says why it does not select a method', async () => {
    const { beans } = await inspectApp({ classes: services(), pointcuts }, { pointcut: 'secure()' });
    const { match } = beans.find(({ name }) => name === 'noteService')!.methods[0];
    expect(match!.reasons.map(({ text, reason }) => [text, reason])).to.eql([
      ['secure()', 'pointcuts.secure gave false for it'],
    ]);
  });

  it('may be replaced by an environment, but not by another source', async () => {
    const advice = [{ before: 'secure()', run() {} }];
    const environments = { test: { pointcuts: { secure: () => true } } };
    const app = await start({ classes: services(), pointcuts, advice, environments, env: 'test' });
    expect(app.explain('noteService').methods[0].advice).to.have.length(1);
    const fault = await bootFault({ pointcuts, plugins: [{ name: 'security', pointcuts }] });
    expect(fault.message).to.contain('pointcuts.secure of the plugin "security"');
  });

  it('fails the boot if the function throws, and a later method that it throws on does not run', async () => {
    const picky = ({ methodName }) => (methodName === 'save' ? JSON.parse('{') : true);
    const advice = [{ before: 'picky()', run() {} }];
    const [Vault, Note] = services();
    const fault = await bootFault({ classes: [Note], pointcuts: { picky }, advice });
    expect(fault.summary).to.equal('pointcuts.picky failed when asked about noteService.save.');
    const app = await start({ classes: [Vault], pointcuts: { picky }, advice });
    metaClass(Vault).method('save', () => expect.fail('ran'));
    expect(thrown(() => app.get<any>(Vault).save()).summary).to.contain('vaultService.save');
  });

  const wrong = {
    'a name that is a designator': [{ within: () => true }, 'no designator'],
    'text for a function': [{ secure: 'bean(*)' }, 'must be a function'],
    'an async function': [{ secure: async () => true }, 'returned a promise'],
    'a misspelt reference': [{ secured: () => true }, 'Did you mean "secured"?'],
  };
  for (const [name, [given, message]] of Object.entries(wrong)) {
    it(`refuses ${name}`, async () => {
      const advice = [
        { before: 'secure' in (given as object) || 'secured' in (given as object) ? 'secure()' : 'bean(*)', run() {} },
      ];
      expect((await bootFault({ classes: services(), pointcuts: given, advice })).message).to.contain(message);
    });
  }
});
