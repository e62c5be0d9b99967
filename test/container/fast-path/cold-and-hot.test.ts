import { expect } from 'chai';
import fc from 'fast-check';
import { createApp, ref } from 'heddle';
import { start } from '../../support/apps.js';
import { inFastPath, OFTEN } from '../support.js';

const MOST_BEANS = 6;
const target = fc.nat(MOST_BEANS);
const node = fc.record({
  scope: fc.constantFrom('prototype', 'prototype', 'prototype', 'request', 'request', 'singleton', 'lazy'),
  args: fc.array(target, { maxLength: 2 }),
  fields: fc.array(
    fc.record({ to: target, how: fc.constantFrom('name', 'name', 'preset', 'sometimes', 'ref', 'setter', 'proto') }),
    { maxLength: 3 },
  ),
  mishap: fc.constantFrom(...Array(12).fill('none'), 'throws', 'freezes', 'is refused'),
  advised: fc.boolean(),
});

/** Each bean needs only later ones, and the last may need the supplied bean `user` or a value. */
function configOf(nodes, run, observed) {
  const beans: any = { user: { scope: 'request', supplied: true }, limit: { value: 7 } };
  const advice: any[] = [];
  for (const [index, { scope, args, fields, mishap, advised }] of nodes.entries()) {
    const kept = scope === 'singleton' || scope === 'lazy';
    const later = nodes.map((_, other) => `n${other}`).slice(index + 1);
    const choices = kept ? ['limit'] : [...later, 'user', 'limit'];
    const nameOf = (to) => choices[to % choices.length];
    const properties = {};
    class Node {
      id = `n${index}`;
      constructor(...given) {
        run.hot ||= inFastPath();
        run.events.push(`new ${this.id}`);
        if (run.awkward && !kept && mishap === 'throws') throw new Error('no');
        this.args = given;
        for (const { to, how } of fields) {
          const isSet = how === 'preset' || (how === 'sometimes' && run.awkward);
          if (['name', 'preset', 'sometimes'].includes(how)) this[nameOf(to)] = isSet ? 'own' : undefined;
        }
        if (run.awkward && !kept && !advised && mishap === 'freezes') Object.freeze(this);
      }
      /** Fills the fields that are to be injected by name. */
      set eager(value) {
        for (const key of Object.keys(this)) this[key] ??= 'from the setter';
        this.viaSetter = value;
      }
      work() {
        return 'plain';
      }
    }
    for (const { to, how } of fields) {
      const field = { ref: `to${to}`, setter: 'eager', proto: '__proto__' }[how];
      if (field) Object.defineProperty(properties, field, { value: ref(nameOf(to)), enumerable: true, writable: true });
    }
    const scoping = scope === 'lazy' ? { lazy: true } : { scope };
    beans[`n${index}`] = { class: Node, ...scoping, inject: args.map(nameOf), properties };
    if (advised) advice.push({ around: `bean(n${index})`, run: () => 'advised' });
  }
  const observer = (instance, { name, scope }) => {
    run.events.push(`saw ${name} with ${Object.values(instance).filter(Boolean).length} fields`);
    if (run.awkward && scope !== 'singleton' && nodes[name.slice(1)].mishap === 'is refused') throw new Error('no');
    return () => run.events.push(`released ${name}`);
  };
  return { beans, advice, onInstance: observed ? [observer] : [] };
}

/** The objects as data: their fields in order, which are getters, which objects are the same, and their advice. */
function picture(value, seen = new Map()) {
  if (typeof value !== 'object') return value;
  if (seen.has(value)) return { sameAs: seen.get(value) };
  seen.set(value, seen.size);
  const fields = Object.entries(Object.getOwnPropertyDescriptors(value));
  return [
    value.work?.(),
    ...fields.map(([key, { get, enumerable }]) => [key, !!get, enumerable, picture(value[key], seen)]),
  ];
}

describe('the fast path', () => {
  it('gives the same objects and the same errors as the scheduler, on random graphs', async () => {
    const graph = fc.array(node, { minLength: 1, maxLength: MOST_BEANS });
    const compared = { objects: 0, observed: 0, errors: 0 };
    const property = fc.asyncProperty(graph, fc.boolean(), async (nodes, observed) => {
      const run = { hot: false, awkward: false, events: [] };
      await using app = await createApp(configOf(nodes, run, observed));
      const observe = (awkward) => {
        Object.assign(run, { awkward, hot: false, events: [] });
        const twice = () => {
          try {
            const roots = [app.get('n0'), app.get('n0')];
            // The clean-ups add to the events when the request ends.
            return { objects: picture(roots), events: run.events };
          } catch ({ code, summary, path }: any) {
            return { error: { code, summary, path } };
          }
        };
        return app.inRequest(twice, { user: { name: 'ada' } });
      };
      // The first use builds the lazy singletons, and shows which fields each class has.
      observe(false);
      const cold = [observe(false), observe(true)];
      expect(run.hot).to.equal(false);
      Object.assign(run, { awkward: false, events: [] });
      for (let asked = 0; asked < OFTEN; asked++) app.inRequest(() => app.get('n0'), { user: {} });
      const hot = [observe(false), observe(true)];
      expect(hot).to.deep.equal(cold);
      if (run.hot) compared[hot[1].error ? 'errors' : observed ? 'observed' : 'objects']++;
    });
    await fc.assert(property, { seed: 4_112, numRuns: Number(process.env.GRAPH_RUNS ?? 200) });
    expect(compared.objects).to.be.above(40);
    expect(compared.observed).to.be.above(40);
    expect(compared.errors).to.be.above(10);
  });

  it('injects a field that was undefined after construction, though a setter has filled it since', async () => {
    class Job {
      clock;
      set mode(_) {
        this.clock = 'from the setter';
      }
    }
    const job = { class: Job, scope: 'prototype', properties: { mode: 1 } } as const;
    const app = await start({ beans: { clock: { value: 'the bean' }, job } });
    expect(new Set(Array.from({ length: OFTEN }, () => app.get(Job).clock))).to.deep.equal(new Set(['the bean']));
  });
});
