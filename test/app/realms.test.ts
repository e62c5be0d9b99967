// Under Jest, what Node's own modules make is from another realm than the app and Heddle.
import { runInNewContext as foreign } from 'node:vm';
import { expect } from 'chai';
import { aspects, Cacheable, Retryable } from 'heddle/aspects';
import { events, On } from 'heddle/events';
import { codesOf, entity, startInMemory } from '../plugins/domain/databases.js';
import { start } from '../support/apps.js';
import { bootFault, warningsDuring } from '../support/errors.js';

const later = (value: unknown) => foreign('new Promise((done) => setTimeout(done, 1, value))', { setTimeout, value });

describe('a value from another realm', () => {
  it('is saved, compared and checked as a date, bytes, JSON or a pattern', async () => {
    const Upload = entity('Upload', {
      at: { type: Date, min: foreign('new Date(1)') },
      bytes: { type: Uint8Array },
      tags: { type: 'json' },
      name: { type: String, matches: foreign('/^a+$/') },
    });
    await startInMemory([Upload]);
    const values = foreign(`({ at: new Date(5), bytes: new Uint8Array([1]), tags: { a: [1] }, name: 'aa' })`);
    const saved = await Upload.build(values).save({ failOnError: true });
    expect(saved.isDirty()).to.equal(false);
    expect(await Upload['findByAt'](values.at)).to.deep.include({ at: new Date(5), tags: { a: [1] } });
    await saved.assign({ at: foreign('new Date(0)'), name: 'b' }).validate();
    expect(codesOf(saved)).to.deep.equal(['at:min.notmet', 'name:matches.invalid']);
  });

  it("gives a setting's text its type", async () => {
    const settings = foreign('({ since: new Date(0) })');
    const app = await start({ settings, settingsFrom: [() => ({ since: '2030-01-31' })] });
    expect(app.settings).to.deep.equal({ since: new Date('2030-01-31') });
  });

  it('is awaited as the promise of a factory, and keeps a request open', async () => {
    const log: string[] = [];
    const session = { factory: () => ({ end: () => log.push('closed') }), scope: 'request', destroy: 'end' };
    const app = await start({ beans: { answer: { factory: () => later(42) }, session } });
    expect(app.get('answer')).to.equal(42);
    await app.inRequest(() => later(app.get('session')).then(() => log.push('done')));
    expect(log).to.deep.equal(['done', 'closed']);
  });

  it('is described as an error, with its cause', async () => {
    const fail = () => foreign(`throw new TypeError('fetch failed', { cause: new Error('refused') })`);
    expect((await bootFault({ settingsFrom: [fail] })).summary).to.include('TypeError: fetch failed (Error: refused)');
  });

  it('is retried as an error of a built-in class, and not as a namesake of another', async () => {
    class Remote {
      calls = 0;
      @Retryable({ on: [TypeError, class RangeError extends Error {}], attempts: 5, delay: 0 })
      async call() {
        foreign(`throw new ${++this.calls < 3 ? 'TypeError' : 'RangeError'}()`);
      }
    }
    const remote = (await start({ classes: [Remote], plugins: [aspects()] })).get(Remote);
    expect([await remote.call().catch(({ name }) => name), remote.calls]).to.deep.equal(['RangeError', 3]);
  });

  it('is searched for what a cache must not share', async () => {
    class Files {
      @Cacheable() open() {
        return foreign('new Map([[1, [1].values()]])');
      }
    }
    const files = (await start({ classes: [Files], plugins: [aspects()] })).get(Files);
    await warningsDuring(() => expect(files.open()).not.to.equal(files.open()));
  });

  it('is heard by a listener for its built-in class', async () => {
    class Alarm {
      heard: string[] = [];
      @On(Error) ring({ message }) {
        this.heard.push(message);
      }
    }
    const app = await start({ classes: [Alarm], plugins: [events()] });
    await app.get('eventBus').publish(foreign(`new TypeError('refused')`));
    expect(app.get(Alarm).heard).to.deep.equal(['refused']);
  });

  it("brings none of the language's own methods as a base class", async () => {
    class Feed extends foreign('(class { on() {} })') {}
    const app = await start({});
    expect(app.metaClass(Feed).methods.map(({ name }) => name)).to.deep.equal(['on']);
  });

  it('picks the overload of its built-in class', async () => {
    class Printer {}
    const app = await start({});
    app.metaClass(Printer).overload('print', [Object], () => 'object');
    app.metaClass(Printer).overload('print', [Date], () => 'date');
    expect(['new Date()', '({})'].map((text) => new Printer()['print'](foreign(text)))).to.deep.equal([
      'date',
      'object',
    ]);
  });
});
