import { setImmediate as tick } from 'node:timers/promises';
import { expect } from 'chai';
import fc from 'fast-check';
import { createApp } from 'heddle';
import { bootFault, rejection, thrown } from '../../support/errors.js';

let log: string[];
beforeEach(() => (log = []));

const closing = (name, more = {}) => ({
  factory: () => ({ closed: false, close: () => log.push(`close ${name}`) }),
  destroy: 'close',
  ...more,
});
const boot = (drain) =>
  createApp({
    timeouts: { drain },
    beans: {
      pool: closing('pool'),
      cart: closing('cart', { scope: 'request' }),
      rare: closing('rare', { lazy: true }),
    },
    ready: [() => () => log.push('stop')],
    bootstrap: [() => () => log.push('clean up')],
  });
function gate() {
  let open;
  return { opened: new Promise((resolve) => (open = resolve)), open };
}

describe('close() with timeouts.drain', () => {
  it('stops, lets an open request finish with all its beans, and then closes', async () => {
    const app = await boot(Infinity);
    const { opened, open } = gate();
    const request = app.inRequest(async () => {
      await opened;
      app.get('cart');
      app.get('rare');
      await app.inRequest(tick);
      log.push('done');
    });
    const closed = app.close();
    await tick();
    expect(thrown(() => app.inRequest(() => {})).code).to.equal('APP_CLOSED');
    open();
    await Promise.all([request, closed]);
    expect(log).to.deep.equal(['stop', 'done', 'close cart', 'clean up', 'close rare', 'close pool']);
  });

  it('names what is left at the deadline, and closes it', async () => {
    const app = await boot(1);
    void app.inRequest(async function exportAll() {
      app.get('cart');
      await gate().opened;
    });
    const [fault] = (await rejection(app.close())).errors;
    expect(fault.message).to.match(
      /^1 request did not finish within 1 ms. \[TIMEOUT\]\s+exportAll: open for \d+ ms, with cart/,
    );
    expect(log).to.deep.equal(['stop', 'clean up', 'close cart', 'close pool']);
  });

  it('waits for no request that calls it, nor for one around that, but for the others', async () => {
    const app = await boot(Infinity);
    const { opened, open } = gate();
    const requests = [
      app.inRequest(() => app.inRequest(() => app.close())),
      app.inRequest(() => tick().then(() => app.close())),
      app.inRequest(() => opened.then(() => log.push('other'))),
    ];
    await tick().then(tick).then(open);
    await Promise.all(requests);
    expect(log).to.deep.equal(['stop', 'other', 'clean up', 'close pool']);
  });

  it('waits for none by default', async () => {
    const app = await boot(undefined);
    void app.inRequest(() => gate().opened);
    await app.close();
    expect(log).to.deep.equal(['stop', 'clean up', 'close pool']);
  });

  it('refuses a limit below 0', async () => {
    expect((await bootFault({ timeouts: { drain: -1 } })).summary).to.include('from 0');
  });

  it('keeps every bean of a random graph alive for the requests that are open, and closes each once', async () => {
    const bean = fc.record({
      scope: fc.constantFrom('singleton', 'prototype', 'request'),
      lazy: fc.boolean(),
      async: fc.boolean(),
      needs: fc.array(fc.nat(), { maxLength: 3 }),
    });
    const request = fc.record({ steps: fc.array(fc.nat(), { maxLength: 4 }), fails: fc.boolean() });
    const property = fc.asyncProperty(
      fc.array(bean, { minLength: 1, maxLength: 6 }),
      fc.array(request, { maxLength: 4 }),
      fc.nat(3),
      async (graph, requests, ticksBeforeClose) => {
        const made: any[] = [];
        const isAlive = (instance) => instance.closes === 0 && instance.needed.every(isAlive);
        const definitions = graph.map(({ scope, lazy, async, needs }, index) => {
          const allowed = needs.map((each) => each % (index || 1)).filter((each) => each < index);
          const inject = allowed.filter((each) => scope === 'request' || graph[each].scope !== 'request');
          const make = (...needed) => {
            const instance = { needed, closes: 0, close: () => instance.closes++ };
            made.push(instance);
            return instance;
          };
          const factory = async ? (...needed) => tick().then(() => make(...needed)) : make;
          return [`b${index}`, { scope, lazy, factory, destroy: 'close', inject: inject.map((each) => `b${each}`) }];
        });
        const app = await createApp({ beans: Object.fromEntries(definitions), timeouts: { drain: Infinity } });
        const results = requests.map(({ steps, fails }) =>
          app
            .inRequest(async () => {
              const used: unknown[] = [];
              for (const step of steps) used.push(await tick().then(() => app.getAsync(`b${step % graph.length}`)));
              if (fails) throw used.every(isAlive);
              return used.every(isAlive);
            })
            .catch((outcome) => outcome),
        );
        for (let count = 0; count < ticksBeforeClose; count++) await tick();
        await app.close();
        expect(await Promise.all(results)).to.deep.equal(requests.map(() => true));
        expect(made.filter(({ closes }) => closes !== 1)).to.deep.equal([]);
      },
    );
    await fc.assert(property, { seed: 16, numRuns: 150 });
  });
});
