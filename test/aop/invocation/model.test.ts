// Random stacks of advice, against a model that is written for clarity alone.
import { expect } from 'chai';
import fc from 'fast-check';
import { createApp } from 'heddle';
import { HOT } from '../support.js';

const specs = fc.array(
  fc.record({
    kind: fc.constantFrom('around', 'around', 'before', 'after', 'afterReturning', 'afterThrowing'),
    order: fc.integer({ min: -1, max: 1 }),
    async: fc.boolean(),
    throws: fc.constantFrom(false, false, false, true),
    onlyNumbers: fc.constantFrom(false, false, true),
    style: fc.constantFrom('once', 'once', 'never', 'twice', 'changed', 'rescued'),
  }),
  { maxLength: 6 },
);
const POINTCUTS = {
  method: 'bean(subject)',
  field: 'bean(subject)',
  woven: 'within(Subject)',
  static: 'execution(static * run(..))',
  get: 'get(* run)',
  set: 'set(* run)',
};
const isAccessor = ({ form }) => form === 'get' || form === 'set';
const methods = fc
  .record({
    async: fc.boolean(),
    throws: fc.boolean(),
    form: fc.constantFrom(...Object.keys(POINTCUTS)),
    inherited: fc.boolean(),
  })
  .map((method) => ({ ...method, async: method.async && !isAccessor(method) }));

/** What one piece of advice does. It yields whatever an async version of it awaits. */
function* behave({ kind, style, throws, name }, log: string[], arg, proceed, value?) {
  log.push(`${name} ${kind}(${arg}, ${value})`);
  let result = 'ignored';
  if (kind === 'around' && style === 'never') result = `${name} alone`;
  else if (kind === 'around') {
    try {
      result = yield proceed(style === 'changed' ? `${arg}'` : arg);
    } catch (error) {
      if (style !== 'rescued') throw error;
      result = `${name} rescued ${String(error)}`;
    }
    if (style === 'twice') result += yield proceed(arg);
  }
  if (throws) throw `${name} failed`;
  return result;
}

function runNow(steps: Generator) {
  let step = steps.next();
  while (!step.done) step = steps.next(step.value);
  return step.value;
}

async function runLater(steps: Generator) {
  await Promise.resolve();
  let step = steps.next();
  while (!step.done) {
    step = await step.value.then(
      (value) => steps.next(value),
      (error) => steps.throw(error),
    );
  }
  return step.value;
}

function body(method, log: string[], arg) {
  const got = method.form === 'get' ? undefined : arg;
  log.push(`method(${got})`);
  if (method.throws) throw 'method failed';
  return method.form === 'set' ? undefined : `result ${got}`;
}

/** Awaiting changes when things happen, never their order, so the model is synchronous. */
function model([spec, ...inner]: any[], method, log: string[], arg) {
  if (!spec) return body(method, log, arg);
  const proceed = (passed) => model(inner, method, log, passed);
  const advise = (value?) => runNow(behave(spec, log, arg, proceed, value));
  if (spec.onlyNumbers && typeof arg !== 'number') return proceed(arg);
  if (spec.kind === 'around') return advise();
  if (spec.kind === 'before') return (advise(), proceed(arg));
  let result;
  try {
    result = proceed(arg);
  } catch (error) {
    if (spec.kind !== 'afterReturning') advise(spec.kind === 'after' ? undefined : error);
    throw error;
  }
  if (spec.kind !== 'afterThrowing') advise(spec.kind === 'after' ? undefined : result);
  return result;
}

function entryFor(spec, method, log: string[]) {
  const steps = (call, value) => behave(spec, log, call.args[0], (arg) => call.proceed([arg]), value);
  // Around advice on an async method gets promises from `proceed`, so it must wait for them one way or another.
  const waits = method.async && (spec.async || spec.kind === 'around');
  const plain = (call, value) => (waits ? runLater : runNow)(steps(call, value));
  const run = waits && spec.async ? async (call, value) => plain(call, value) : plain;
  return { [spec.kind]: POINTCUTS[method.form] + (spec.onlyNumbers ? ' && args(Number)' : ''), order: spec.order, run };
}

/** The config, and a function that makes one call once the app has started. */
function subjectFor(method, log: string[]) {
  const run = method.async
    ? async (arg) => (await Promise.resolve(), body(method, log, arg))
    : (arg) => body(method, log, arg);
  class Subject {
    constructor() {
      if (method.form === 'field') Object.assign(this, { run });
    }
  }
  const { form } = method;
  if (isAccessor(method)) Object.defineProperty(Subject.prototype, 'run', { [form]: run, configurable: true });
  else if (form !== 'field') Object.assign(form === 'static' ? Subject : Subject.prototype, { run });
  const Used = method.inherited ? class extends Subject {} : Subject;
  const config = form === 'woven' ? { weaveClasses: [Subject] } : { beans: { subject: { class: Used } } };
  const call = (app, arg) => {
    const subject = form === 'woven' ? new Used() : form === 'static' ? Used : app.get('subject');
    if (form === 'set') return void (subject.run = arg);
    return form === 'get' ? subject.run : subject.run(arg);
  };
  return { config, call };
}

async function outcomeOf(call: () => unknown, async: boolean) {
  let value;
  try {
    value = call();
  } catch (error) {
    return async ? { threwAtOnce: error } : { error };
  }
  return async
    ? value.then(
        (value) => ({ value }),
        (error) => ({ error }),
      )
    : { value };
}

describe('a random stack of advice', () => {
  it('does what the model does, on its first calls and once it is hot', async () => {
    const property = fc.asyncProperty(specs, methods, async (unnamed, method) => {
      const stack = unnamed.map((spec, index) => ({ ...spec, name: `#${index}` }));
      const log: string[] = [];
      const advice: any = stack.map((spec) => entryFor(spec, method, log));
      const { config, call } = subjectFor(method, log);
      const app = await createApp({ ...config, advice });
      const outsideIn = stack.toSorted((a, b) => a.order - b.order);
      const compare = async (arg) => {
        const expectedLog: string[] = [];
        // A read has no argument, and a write no result.
        const modelled = () => model(outsideIn, method, expectedLog, method.form === 'get' ? undefined : arg);
        const expected = await outcomeOf(method.form === 'set' ? () => void modelled() : modelled, false);
        log.length = 0;
        expect(await outcomeOf(() => call(app, arg), method.async)).to.deep.equal(expected);
        expect(log).to.deep.equal(expectedLog);
      };
      for (const arg of [1, 'text']) await compare(arg);
      for (let n = 0; n < HOT; n++) await outcomeOf(() => call(app, n), method.async);
      for (const arg of [2, 'text']) await compare(arg);
      await app.close();
    });
    await fc.assert(property, { seed: 7, numRuns: 600 });
  });
});
