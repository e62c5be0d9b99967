import { expect } from 'chai';
import fc from 'fast-check';
import { createApp, ref } from 'heddle';
import { runNode } from '../../support/process.js';

const MOST_BEANS = 7;
const target = fc.nat(MOST_BEANS - 1);
const delay = fc.constantFrom(0, 0, 1, 2, 5);
const node = fc.record({
  scope: fc.constantFrom('singleton', 'singleton', 'singleton', 'lazy', 'prototype', 'request'),
  args: fc.oneof(
    { weight: 2, arbitrary: fc.constant([]) },
    { weight: 1, arbitrary: fc.array(target, { maxLength: 2 }) },
  ),
  fields: fc.uniqueArray(target, { maxLength: 3 }),
  byFactory: fc.boolean(),
  delays: fc.record({ create: delay, init: delay, destroy: delay }),
});
const failure = fc.option(fc.record({ at: target, step: fc.constantFrom('create', 'init', 'destroy') }), { freq: 2 });

/** Boots, uses and closes the graph, noting when each instance starts and stops. */
async function exercise(nodes, failing) {
  let clock = 0;
  const instances: any[] = [];
  const errors: any[] = [];
  const after = (ticks, action) => {
    if (ticks === 0) return action();
    let waiting = Promise.resolve();
    for (let i = 1; i < ticks; i++) waiting = waiting.then(() => {});
    return waiting.then(action);
  };
  const beans = {};
  for (const [index, { scope, args, fields, byFactory, delays }] of nodes.entries()) {
    const mayFail = (step) => {
      if (failing && failing.at % nodes.length === index && failing.step === step) throw new Error('injected');
    };
    const name = (other) => `n${other % nodes.length}`;
    class Node {
      index = index;
      args;
      stops: number[] = [];
      starts: number[] = [];
      constructor(...given) {
        mayFail('create');
        this.args = given;
        instances.push(this);
      }
      init() {
        this.initBegan = ++clock;
        this.wired = fields.every((other) => Object.hasOwn(this, `f${other}`));
        return after(delays.init, () => (mayFail('init'), void this.starts.push(++clock)));
      }
      destroy() {
        this.stopBegan = ++clock;
        return after(delays.destroy, () => (this.stops.push(++clock), mayFail('destroy')));
      }
    }
    beans[name(index)] = {
      ...(byFactory ? { factory: (...given) => after(delays.create, () => new Node(...given)) } : { class: Node }),
      ...(scope === 'lazy' ? { lazy: true } : { scope }),
      inject: args.map(name),
      properties: Object.fromEntries(fields.map((other) => [`f${other}`, ref(name(other))])),
      init: 'init',
      destroy: 'destroy',
    };
  }
  const note = (error) => void errors.push(...(error.errors?.length ? error.errors : [error]));
  const app = await createApp({ beans, timeouts: { start: 5000, close: 5000 } }).catch(note);
  if (app) {
    const useAll = () => Promise.all(Object.keys(beans).map((name) => app.getAsync(name).catch(note)));
    await Promise.all([app.inRequest(useAll).catch(note), app.inRequest(useAll).catch(note)]);
    await app.close().catch(note);
  }
  return { instances, errors };
}

/** What an instance holds. A request bean that is read live is not held. */
function held(instance) {
  return [...instance.args, ...Object.keys(instance).flatMap((key) => (/^f\d/.test(key) ? [instance[key]] : []))];
}

function reaches(from, to) {
  const seen = new Set(held(from));
  for (const next of seen) for (const further of held(next)) seen.add(further);
  return seen.has(to);
}

/** Whether the definitions have a cycle whose edges all pass `counts`. */
function hasCycle(nodes, edgesOf) {
  return nodes.some((_, start) => {
    const seen = new Set<number>(edgesOf(nodes[start]).map((other) => other % nodes.length));
    for (const next of seen) for (const other of edgesOf(nodes[next])) seen.add(other % nodes.length);
    return seen.has(start);
  });
}

describe('random graphs of beans', () => {
  it('start what they can in order, and close each started bean exactly once, users first', async () => {
    const outcomes = { clean: 0, cyclic: 0, failed: 0 };
    const property = fc.asyncProperty(
      fc.array(node, { minLength: 1, maxLength: MOST_BEANS }),
      failure,
      async (nodes, failing) => {
        const { instances, errors } = await exercise(nodes, failing);

        const impossible =
          hasCycle(nodes, (bean) => bean.args) ||
          hasCycle(nodes, (bean) => (bean.scope === 'prototype' ? [...bean.args, ...bean.fields] : []));
        const allowed = [
          ...(impossible ? ['CIRCULAR_DEPENDENCY'] : []),
          ...(failing ? ['BEAN_FAILED', 'DESTROY_FAILED'] : []),
          ...(nodes.some((bean) => bean.args.some((other) => nodes[other % nodes.length].scope === 'request'))
            ? ['SCOPE_MISMATCH']
            : []),
        ];
        for (const error of errors) expect(allowed, error.stack).to.include(error.code);
        if (impossible) expect(errors).to.not.be.empty;

        for (const instance of instances) {
          expect(instance.starts.length).to.be.oneOf(errors.length > 0 ? [0, 1] : [1]);
          expect(instance.stops.length).to.equal(instance.starts.length);
          if (instance.starts.length === 0) continue;
          expect(instance.wired).to.equal(true);
          for (const other of held(instance)) {
            if (reaches(other, instance)) {
              outcomes.cyclic++;
              continue;
            }
            expect(other.starts[0], 'started before its user').to.be.below(instance.initBegan);
            expect(other.stopBegan, 'stopped after its user').to.be.above(instance.stops[0]);
          }
        }
        for (const [index, { scope }] of nodes.entries()) {
          const count = instances.filter((instance) => instance.index === index).length;
          if (errors.length === 0 && scope !== 'prototype') expect(count).to.equal(scope === 'request' ? 2 : 1);
        }
        outcomes[errors.length > 0 ? 'failed' : 'clean']++;
      },
    );
    await fc.assert(property, { seed: 20_261, numRuns: Number(process.env.GRAPH_RUNS ?? 1500) });
    for (const count of Object.values(outcomes)) expect(count).to.be.above(200);
  });
});

describe('2,000 boots and closes', () => {
  it('leave the heap flat', async () => {
    const script = `
      import { Aspect, Around, createApp } from 'heddle';
      class NoteService { list() { return 1; } }
      class Cart { static scope = 'request'; noteService; [Symbol.dispose]() {} }
      class Timing { time(call) { return call.proceed(); } }
      Aspect()(Timing);
      Around('execution(* *Service.*(..))')(Timing.prototype, 'time');
      async function cycles(count) {
        for (let i = 0; i < count; i++) {
          const ballast = new Array(2500).fill(i);
          const app = await createApp({
            classes: [NoteService, Cart, Timing],
            beans: { db: { factory: async () => ballast } },
            enhance: [(app) => app.metaClass(NoteService).method('extra', () => ballast)],
          });
          await app.inRequest(async () => app.get(Cart).noteService.list());
          app.container.get('db');
          await app.close();
        }
        for (let i = 0; i < 3; i++) { await new Promise(setImmediate); gc(); }
        return process.memoryUsage().heapUsed;
      }
      const before = await cycles(500);
      console.log((await cycles(2000)) - before);`;
    const { stdout, stderr } = await runNode(['--expose-gc', '--input-type=module', '-e', script]);
    // To keep just each app's ballast would take 40 MB. The compiler's own growth stays near 1 MB.
    expect(Number.parseInt(stdout), stderr).to.be.below(2_000_000);
  });
});
