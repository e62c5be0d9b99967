// What one feature costs. The contestant `without` does the same work in Heddle, but does not use the feature.
import assert from 'node:assert/strict';
import { built } from '../built.js';
import { evaluate, times } from '../distinct.js';
import { timeOperations } from '../timing.js';

const { Service, annotation, createApp } = await import(built('heddle'));

const CLASSES = 20;

const classes = (fields = '') =>
  times(CLASSES, (n) =>
    evaluate(`class Work${n}Service { ${fields} base${n} = ${n}; work(x) { return x + this.base${n}; } }`),
  );

const callersOf = (beans) => beans.map((bean) => evaluate(`(bean) => (x) => bean.work(x)`)(bean));

/** `counter.calls` must grow by `callsEach` for each operation. */
function checker(counter, callsEach) {
  return (results, laps) => {
    results.forEach((result, n) => assert.equal(result, laps - 1 + n));
    assert.equal(counter.calls, callsEach * laps * CLASSES);
    counter.calls = 0;
  };
}

/** Gets a new instance and calls it once. */
export async function shortLived({ scope, pointcut, advised, ...run }) {
  const [types, counter, uses] = [classes(), { calls: 0 }, run.contestantId !== 'without'];
  for (const type of types) Service({ scope })(type);
  const advice = uses ? [{ before: pointcut, optional: true, run: () => counter.calls++ }] : [];
  const app = await createApp({ classes: types, advice });
  const call = 'app.get(type).work(x)';
  const operation = `(app, type) => (x) => ${scope === 'request' ? `app.inRequest(() => ${call})` : call}`;
  const operations = types.map((type) => evaluate(operation)(app, type));
  return timeOperations({ operations, check: checker(counter, Number(uses && advised)) }, run);
}

export async function readAnnotation(run) {
  const [types, counter, Weight] = [classes(), { calls: 0 }, annotation('Weight')];
  for (const { prototype } of types) Weight(1)(prototype, 'work', Object.getOwnPropertyDescriptor(prototype, 'work'));
  const weight = run.contestantId === 'without' ? '1' : 'call.annotation(Weight)';
  const around = evaluate(`(counter, Weight) => (call) => { counter.calls += ${weight}; return call.proceed(); }`);
  const app = await createApp({
    classes: types,
    advice: [{ around: '@annotation(Weight)', run: around(counter, Weight) }],
  });
  return timeOperations({ operations: callersOf(types.map((type) => app.get(type))), check: checker(counter, 1) }, run);
}

/** Calls a method that reads another field of a singleton that holds a request bean. */
export async function holder(run) {
  const types = classes('session;');
  const scope = run.contestantId === 'without' ? 'singleton' : 'request';
  const app = await createApp({ classes: types, beans: { session: { class: class Session {}, scope } } });
  const beans = types.map((type) => app.get(type));
  app.inRequest(() => beans.forEach((bean) => assert.equal(bean.session, app.get('session'))));
  return timeOperations({ operations: callersOf(beans), check: checker({ calls: 0 }, 0) }, run);
}

export async function intercept(run) {
  const [types, counter, uses] = [classes(), { calls: 0 }, run.contestantId !== 'without'];
  const interceptor = () => evaluate('(counter) => (call) => { counter.calls++; return call.proceed(); }')(counter);
  const enhance = (app) => types.forEach((type) => app.metaClass(type).intercept(interceptor()));
  const app = await createApp({ classes: types, enhance: uses ? [enhance] : [] });
  const operations = callersOf(types.map((type) => app.get(type)));
  return timeOperations({ operations, check: checker(counter, Number(uses)) }, run);
}
