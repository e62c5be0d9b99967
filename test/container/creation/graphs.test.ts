import { expect } from 'chai';
import fc from 'fast-check';
import { all, createApp, ref } from 'heddle';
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
  /** Whether it is a `Member`, and where it takes the list of the others. */
  listed: fc.constantFrom(false, false, true),
  list: fc.constantFrom(...Array(8).fill('none'), 'field', 'field', 'argument'),
  order: fc.constantFrom(0, 0, -1, 1),
  when: fc.constantFrom(undefined, undefined, undefined, undefined, true, false),
  decorators: fc.constantFrom(0, 0, 0, 1, 2),
  delays: fc.record({ create: delay, init: delay, destroy: delay }),
});
const failure = fc.option(fc.record({ at: target, step: fc.constantFrom('create', 'init', 'destroy') }), { freq: 2 });

class Member {}
class Outer {
  constructor(readonly inner) {}
}
const unwrap = (instance) => (instance instanceof Outer ? unwrap(instance.inner) : instance);
const depthOf = (instance) => (instance instanceof Outer ? 1 + depthOf(instance.inner) : 0);

/** Points each edge at a bean that exists, and works out what each list must hold. */
function resolve(drawn) {
  const exists = (index) => drawn[index].when !== false;
  const existing = (targets) => [...new Set<number>(targets.map((other) => other % drawn.length))].filter(exists);
  const listed = existing([...drawn.keys()]).filter((index) => drawn[index].listed);
  listed.sort((a, b) => drawn[a].order - drawn[b].order);
  return drawn.map((each, index) => {
    if (!exists(index)) return { ...each, args: [], fields: [], list: 'none', members: [], allArgs: [], allHeld: [] };
    const members = each.list === 'none' ? [] : listed.filter((other) => other !== index);
    const liveList =
      each.list === 'field' && each.scope !== 'request' && members.some((other) => drawn[other].scope === 'request');
    const [args, fields] = [existing(each.args), existing(each.fields)];
    const allArgs = each.list === 'argument' ? [...args, ...members] : args;
    return {
      ...each,
      args,
      fields,
      members,
      liveList,
      allArgs,
      allHeld: [...args, ...fields, ...(liveList ? [] : members)],
    };
  });
}

/** Boots, uses and closes the graph, noting when each instance starts and stops. */
async function exercise(nodes, failing, closesEarly) {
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
  const plugins = [1, 2].map((depth) => ({ name: `p${depth}`, decorate: {} }));
  for (const [
    index,
    { scope, args, fields, byFactory, delays, listed, list, order, when, decorators },
  ] of nodes.entries()) {
    const mayFail = (step) => {
      if (failing && failing.at % nodes.length === index && failing.step === step) throw new Error('injected');
    };
    const name = (other) => `n${other % nodes.length}`;
    class Node extends (listed ? Member : Object) {
      index = index;
      args;
      stops: number[] = [];
      starts: number[] = [];
      constructor(...given) {
        super();
        mayFail('create');
        this.args = given.slice(0, args.length);
        if (list === 'argument') this.list = given.at(-1);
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
      ...(byFactory
        ? { factory: (...given) => after(delays.create, () => new Node(...given)), type: Node }
        : { class: Node }),
      ...(scope === 'lazy' ? { lazy: true } : { scope }),
      inject: [...args.map(name), ...(list === 'argument' ? [all(Member)] : [])],
      properties: {
        ...Object.fromEntries(fields.map((other) => [`f${other}`, ref(name(other))])),
        ...(list === 'field' && { list: all(Member) }),
      },
      order,
      ...(when !== undefined && { when: () => when }),
      init: 'init',
      destroy: 'destroy',
    };
    for (const { decorate } of plugins.slice(0, decorators)) {
      decorate[name(index)] = (inner) => after(delays.create, () => new Outer(inner));
    }
  }
  const note = (error) => void errors.push(...(error.errors?.length ? error.errors : [error]));
  const app = await createApp({ beans, plugins, timeouts: { start: 5000, close: 5000, drain: 5000 } }).catch(note);
  if (!app) return { instances, errors };
  const use = async ({ when, members, list, liveList, decorators }, index) => {
    expect(app.has(`n${index}`)).to.equal(when !== false);
    const outer = when === false ? undefined : await app.getAsync(`n${index}`).catch(note);
    if (!outer) return [];
    expect(depthOf(outer)).to.equal(decorators);
    const instance = unwrap(outer);
    // A field cannot wait, so a live list is read once its members are there, and only if all can be had at once.
    const isInstant = ({ scope, allHeld, delays }) =>
      scope !== 'prototype' || allHeld.length + delays.create + delays.init === 0;
    const isReadable = async () =>
      members.every((other) => isInstant(nodes[other])) && (await app.getAllAsync(Member).catch(note));
    if (list !== 'none' && (!liveList || (await isReadable()))) {
      const got = instance.list.map((member) => [unwrap(member).index, depthOf(member)]);
      expect(got).to.deep.equal(members.map((other) => [other, nodes[other].decorators]));
    }
    return [instance];
  };
  const useAll = async () => {
    await after(3, () => {});
    const used = (await Promise.all(nodes.map(use))).flat();
    await after(9, () => {});
    for (const instance of used) expect(instance.stopBegan, 'alive until its request ends').to.equal(undefined);
  };
  const inRequest = () => app.inRequest(useAll).catch((error) => (error.code ? note(error) : Promise.reject(error)));
  const requests = Promise.all([inRequest(), inRequest()]);
  await Promise.all([requests, (closesEarly ? app.close() : requests.finally(() => app.close())).catch(note)]);
  return { instances, errors };
}

/** What an instance holds. What it reads live is not held, and is not enumerable. */
function held(instance) {
  const fields = Object.keys(instance).flatMap((key) => (/^(f\d|list)/.test(key) ? instance[key] : []));
  return [...instance.args, ...fields].map(unwrap);
}

function reaches(from, to) {
  const seen = new Set(held(from));
  for (const next of seen) for (const further of held(next)) seen.add(further);
  return seen.has(to);
}

/** The beans that `start` leads to, in one step or more. */
function reachable(nodes, start, edgesOf) {
  const seen = new Set<number>(edgesOf(nodes[start]));
  for (const next of seen) for (const other of edgesOf(nodes[next])) seen.add(other);
  return seen;
}

function hasCycle(nodes, edgesOf) {
  return nodes.some((_, start) => reachable(nodes, start, edgesOf).has(start));
}

describe('random graphs of beans', () => {
  it('start what they can in order, and close each started bean exactly once, users first', async () => {
    const outcomes = { clean: 0, cyclic: 0, failed: 0, lists: 0, removed: 0, decorated: 0, drained: 0 };
    const property = fc.asyncProperty(
      fc.array(node, { minLength: 1, maxLength: MOST_BEANS }),
      failure,
      fc.boolean(),
      async (drawn, failing, closesEarly) => {
        const nodes = resolve(drawn);
        const { instances, errors } = await exercise(nodes, failing, closesEarly);

        const impossible =
          hasCycle(nodes, (bean) => bean.allArgs) ||
          hasCycle(nodes, (bean) => (bean.scope === 'prototype' ? bean.allHeld : []));
        const allowed = [
          ...(impossible ? ['CIRCULAR_DEPENDENCY'] : []),
          ...(failing ? ['BEAN_FAILED', 'DESTROY_FAILED'] : []),
          ...(nodes.some((bean) => bean.allArgs.some((other) => nodes[other].scope === 'request'))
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
            // The reader of a live list waits for the singletons behind it, which may close a cycle too.
            const waitsFor = (bean) => [...bean.allHeld, ...bean.members];
            const mayWait =
              nodes.some((bean) => bean.liveList) && reachable(nodes, other.index, waitsFor).has(instance.index);
            if (mayWait || reaches(other, instance)) {
              outcomes.cyclic++;
              continue;
            }
            expect(other.starts[0], 'started before its user').to.be.below(instance.initBegan);
            expect(other.stopBegan, 'stopped after its user').to.be.above(instance.stops[0]);
          }
        }
        for (const [index, { scope, when }] of nodes.entries()) {
          const count = instances.filter((instance) => instance.index === index).length;
          if (when === false) expect(count).to.equal(0);
          else if (errors.length === 0 && scope !== 'prototype') expect(count).to.equal(scope === 'request' ? 2 : 1);
        }
        outcomes[errors.length > 0 ? 'failed' : 'clean']++;
        if (errors.length > 0) return;
        outcomes.lists += nodes.filter((bean) => bean.members.length > 0).length;
        outcomes.removed += nodes.filter((bean) => bean.when === false).length;
        outcomes.decorated += nodes.filter((bean) => bean.when !== false && bean.decorators > 0).length;
        outcomes.drained += Number(closesEarly);
      },
    );
    await fc.assert(property, { seed: 20_261, numRuns: Number(process.env.GRAPH_RUNS ?? 1500) });
    for (const [what, count] of Object.entries(outcomes)) expect(count, what).to.be.above(100);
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
