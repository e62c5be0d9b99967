import { expect } from 'chai';
import { annotation, annotationsOf, metaClass, PostConstruct } from 'heddle';
import { start } from '../../support/apps.js';
import { bootFault, thrown, warningsDuring } from '../../support/errors.js';

const Tag = annotation<string | undefined>('test.Tag');
const Secured = annotation('test.Secured', { enforced: true });
const showTags = { around: '@annotation(Tag)', run: (call) => call.annotations(Tag) };

function client(): any {
  class Client {
    fetch() {}
    @Tag('written') fetchAll() {}
    fetchLater = () => {};
    close() {
      return 'bare';
    }
  }
  return Client;
}

describe('the option annotate', () => {
  it('acts as if written on each selected method, unless one is written there, and leaves the class alone', async () => {
    const Client = client();
    const annotate = [{ on: 'execution(* fetch*(..))', with: [Tag('given')] }];
    const app = await start({ classes: [Client], annotate, advice: [showTags] });
    metaClass(Client).methodMissing(/^(fetch|send)/, () => 'bare');
    const bean = app.get<any>(Client);
    const results = ['fetch', 'fetchAll', 'fetchLater', 'fetchMissing', 'sendMissing', 'close'].map((name) =>
      bean[name](),
    );
    expect(results).to.eql([['given'], ['written'], ['given'], ['given'], 'bare', 'bare']);
    expect(annotationsOf(Client, 'fetch')).to.eql([]);
  });

  it('tells two beans of one class apart, and reaches the fields of prototypes', async () => {
    const Client = client();
    const app = await start({
      beans: { hot: { class: Client, scope: 'prototype' }, plain: { class: Client } },
      annotate: [{ on: 'bean(hot)', with: [Tag] }],
      advice: [showTags],
    });
    const last = Array.from({ length: 300 }, () => app.get<any>('hot')).at(-1);
    expect([last.fetchLater(), app.get<any>('plain').close()]).to.eql([[undefined], 'bare']);
  });

  it("lets an entry see those before it, and the app's replace a plugin's", async () => {
    const Client = client();
    const app = await start({
      classes: [Client],
      plugins: [{ name: 'defaults', annotate: [{ on: 'execution(* fetch(..))', with: [Tag('plugin')] }] }],
      annotate: [{ on: '@annotation(Tag)', with: [Tag('app')] }],
      advice: [showTags],
    });
    expect([app.get<any>(Client).fetch(), app.get<any>(Client).close()]).to.eql([['app'], 'bare']);
  });

  it('shows in explain', async () => {
    const Client = client();
    const app = await start({ classes: [Client], annotate: [{ on: 'execution(* fetch*(..))', with: [Tag('given')] }] });
    const [fetch, fetchAll] = app.explain(Client).methods;
    expect(fetch.annotations).to.eql([
      { annotation: Tag, name: 'test.Tag', value: 'given', on: 'method', givenBy: 'annotate[0]' },
    ]);
    expect([fetchAll.annotations[0].givenBy, fetch.isAsync]).to.eql([undefined, false]);
  });

  it('is enforced, at the boot, for a later method, and after close', async () => {
    const annotate = [{ on: 'execution(* fetch*(..))', with: [Secured] }];
    expect((await bootFault({ classes: [client()], annotate })).code).to.equal('ANNOTATION_UNADVISED');

    const Client = client();
    const advice = [{ before: '@annotation(Secured) && !execution(* fetchNew(..))', run() {} }];
    const app = await start({ classes: [Client], annotate, advice });
    expect(thrown(() => metaClass(Client).method('fetchNew', () => {})).code).to.equal('ANNOTATION_UNADVISED');
    const bean = app.get<any>(Client);
    await app.close();
    expect([thrown(() => bean.fetch()).code, bean.close()]).to.eql(['APP_CLOSED', 'bare']);
  });

  it('says so when it asks for a value, which it cannot reach', async () => {
    const Client = client();
    const config = (on, annotation) => ({
      beans: { built: { class: Client }, given: { value: new Client() } },
      annotate: [{ on, with: [annotation] }],
      advice: [{ before: '@annotation(Secured)', optional: true, run() {} }],
    });
    const fault = await bootFault(config('target(Client)', Secured));
    expect([fault.code, fault.summary.slice(0, 49)]).to.eql([
      'CANNOT_WEAVE',
      'The pointcut of annotate[0] selects Client.fetch,',
    ]);
    const codesFor = async (on) => (await warningsDuring(() => start(config(on, Tag)))).map(({ code }) => code);
    expect([await codesFor('target(Client)'), await codesFor('bean(*)')]).to.eql([['METHOD_UNADVISED'], []]);
  });

  it('may select nothing only if optional', async () => {
    const entry = { on: 'execution(* fecth(..))', with: [Tag] };
    const fault = await bootFault({ classes: [client()], annotate: [entry] });
    expect([fault.code, fault.summary, fault.suggestions]).to.eql([
      'POINTCUT_UNMATCHED',
      '"on" in annotate[0] selects no method.',
      ['fetch'],
    ]);
    expect((await start({ classes: [client()], annotate: [{ ...entry, optional: true }] })).has('client')).to.equal(
      true,
    );
  });

  const wrong = {
    'a pointcut that depends on the call': [{ on: 'bean(*) && args(String)', with: [Tag] }, 'depends on each call'],
    'no annotation': [{ on: 'bean(*)', with: [] }, 'one or more annotations'],
    'another kind of decorator': [{ on: 'bean(*)', with: [PostConstruct()] }, 'must be an annotation'],
    'an annotation that must be called': [
      { on: 'bean(*)', with: [annotation('A', { bare: false })] },
      'must be an annotation',
    ],
    'a misspelt option': [{ on: 'bean(*)', wiht: [Tag] }, 'Did you mean "with"?'],
  };
  for (const [name, [entry, message]] of Object.entries(wrong)) {
    it(`refuses ${name}`, async () => {
      expect((await bootFault({ classes: [client()], annotate: [entry] })).message).to.contain(message);
    });
  }
});
