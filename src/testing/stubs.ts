import { types } from 'node:util';
import type { App, Change, JoinPoint } from '../index.js';
import { invalid } from '../internal.js';
import { ContextKey } from '../support/async-context.js';
import { oncePer } from '../support/lookups.js';
import { isThenable } from '../support/promises.js';
import { checkApp, INNERMOST, weaveAround } from './checks.js';

// oxlint-disable-next-line typescript/no-explicit-any -- a pointcut decides the arguments, which no type can follow
type StubFunction = (this: any, ...args: any[]) => unknown;

interface Stub {
  readonly app: App;
  readonly pointcut: string;
  /** Cleared when its block ends, since work that the block began may go on. */
  fn: StubFunction | undefined;
}

type Outcome<T> = T extends PromiseLike<infer Value> ? Promise<Value> : T;

/** The stubs of the blocks around the running code, outermost first. */
const inScope = new ContextKey<readonly Stub[]>();
let openBlocks = 0;

/** Blocks that have one pointcut at one position share its advice, so a call does not slow down with their number. */
const wovenIn = oncePer((_app: App) => new Map<string, { readonly change: Change; users: number }>());

/**
 * Replaces the selected methods, beneath their advice, for `block` and all that it awaits. Other code gets the real ones.
 * Where two stubs select one method, the later one wins, and so does that of an inner block.
 */
export function withStubs<T>(app: App, stubs: Readonly<Record<string, StubFunction>>, block: () => T): Outcome<T> {
  const outer = inScope.getStore() ?? [];
  const own: Stub[] = [];
  const releases: (() => void)[] = [];
  const end = (): void => {
    for (const stub of own) stub.fn = undefined;
    // Before Node 24, every await is slower while any key is in use.
    if (--openBlocks === 0) inScope.disable();
    for (const release of releases) release();
  };
  openBlocks++;
  let result: unknown;
  try {
    for (const [pointcut, fn] of checkedEntries(app, stubs, block)) {
      releases.push(weave(app, pointcut, outer.length + own.length));
      own.push({ app, pointcut, fn });
    }
    result = inScope.run([...outer, ...own], () => {
      const value = block();
      // A query builder or `server.inject()` may start only when its `then` is called, which has to happen in here.
      return isThenable(value) ? Promise.resolve(value) : value;
    });
  } catch (error) {
    end();
    if (types.isAsyncFunction(block)) return Promise.reject(error) as Outcome<T>;
    throw error;
  }
  if (types.isPromise(result)) return result.finally(end) as Outcome<T>;
  end();
  return result as Outcome<T>;
}

function checkedEntries(app: App, stubs: object, block: unknown): [string, StubFunction][] {
  checkApp(app, 'withStubs()');
  if (Object.prototype.toString.call(stubs) !== '[object Object]') {
    throw invalid('The second argument of withStubs()', 'an object of pointcuts and functions', stubs);
  }
  if (typeof block !== 'function') throw invalid('The third argument of withStubs()', 'a function', block);
  const entries = Object.entries(stubs);
  for (const [pointcut, fn] of entries) {
    if (typeof fn !== 'function')
      throw invalid(`The stub for ${pointcut}`, 'a function', fn, 'For a value, write () => value.');
  }
  return entries;
}

/** Weaves the advice that serves the stub at `position` of a scope. Gives the function that releases it. */
function weave(app: App, pointcut: string, position: number): () => void {
  const ofApp = wovenIn(app);
  const key = `${position} ${pointcut}`;

  function stub(call: JoinPoint): unknown {
    const found = inScope.getStore()?.[position];
    const fn = found?.app === app && found.pointcut === pointcut ? found.fn : undefined;
    return fn ? Reflect.apply(fn, call.target, call.args) : call.proceed();
  }

  const shared = ofApp.get(key) ?? {
    change: weaveAround(app, 'withStubs()', pointcut, INNERMOST - position, stub),
    users: 0,
  };
  ofApp.set(key, shared);
  shared.users++;
  return () => {
    if (--shared.users > 0) return;
    ofApp.delete(key);
    shared.change.undo();
  };
}
