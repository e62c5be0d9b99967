import { expect } from 'chai';
import fc from 'fast-check';
import { Aspect, Before, createApp } from 'heddle';
import { start } from '../../support/apps.js';
import { bootFault, thrown } from '../../support/errors.js';

class NoteService {
  save() {}
}

function plugin(name: string, options = {}) {
  const advice = [{ before: 'bean(noteService)', bean: name, method: 'run', ...options }];
  return { name, beans: { [name]: { value: { run() {} } } }, advice };
}

const orderIn = (app) => app.explain(NoteService).methods[0].advice.map(({ bean, name }) => bean ?? name);

describe('the advice option outside', () => {
  it("holds in any order of plugins, and leaves the app's own advice outermost", async () => {
    const plugins = [
      plugin('cache', { outside: 'retry' }),
      plugin('retry', { outside: 'tx' }),
      plugin('tx'),
      plugin('other'),
    ];
    const property = fc.asyncProperty(fc.shuffledSubarray(plugins, { minLength: 4 }), async (shuffled) => {
      const advice = [{ before: 'bean(noteService)', run: function own() {} }];
      await using app = await createApp({ classes: [NoteService], plugins: shuffled, advice });
      expect(orderIn(app).filter((name) => name !== 'other')).to.eql(['own', 'cache', 'retry', 'tx']);
    });
    await fc.assert(property, { seed: 17, numRuns: 40 });
  });

  it('works on an aspect, and only on a tie of order', async () => {
    @Aspect
    class Audit {
      @Before('bean(noteService)', { outside: 'tx' }) log() {}
    }
    const audit = { name: 'audit', classes: [Audit] };
    const orderWith = async (order) =>
      orderIn(await start({ classes: [NoteService], plugins: [audit, plugin('tx', { order })] }));
    expect([await orderWith(0), await orderWith(-1)]).to.eql([
      ['audit', 'tx'],
      ['tx', 'audit'],
    ]);
  });

  it('refuses a circle, at the boot and later', async () => {
    const fault = await bootFault({
      classes: [NoteService],
      plugins: [plugin('a', { outside: 'b' }), plugin('b', { outside: 'a' })],
    });
    expect(fault.details).to.eql(['b.run outside a.run outside b.run']);
    const app = await start({ classes: [NoteService], plugins: [plugin('a', { outside: 'b' }), plugin('b')] });
    expect(thrown(() => app.weave(plugin('b', { outside: 'a' }).advice[0])).summary).to.contain('outside itself');
    expect(orderIn(app)).to.eql(['a', 'b']);
  });

  it('must name a bean, unless the advice is optional', async () => {
    const fault = await bootFault({
      classes: [NoteService],
      plugins: [plugin('a', { outside: 'cahce' }), plugin('cache')],
    });
    expect([fault.code, fault.suggestions]).to.eql(['BEAN_NOT_FOUND', ['cache']]);
    const app = await start({ classes: [NoteService], plugins: [plugin('a', { outside: 'absent', optional: true })] });
    expect(orderIn(app)).to.eql(['a']);
  });
});
