import { built } from '../built.js';
import { copyOf, evaluate } from '../distinct.js';
import { LONG_BRANCH } from './long-branch.js';

const { Around, Aspect, Before, createApp } = await import(built('heddle'));

const ADVICE = {
  before: (tally) =>
    class {
      advise(call) {
        tally.enter(call.methodName, call.args[0]);
      }
    },
  around: (tally) =>
    class {
      advise(call) {
        tally.enter(call.methodName, call.args[0]);
        const result = call.proceed();
        tally.leave();
        return result;
      }
    },
  async: (tally) =>
    class {
      async advise(call) {
        tally.enter(call.methodName, call.args[0]);
        const result = await call.proceed();
        tally.leave();
        return result;
      }
    },
  keeping: (tally) =>
    class {
      advise(call) {
        tally.kept = call;
        tally.enter(call.methodName, call.args[0]);
        const result = call.proceed();
        tally.leave();
        return result;
      }
    },
  large: evaluate(`(tally) =>
    class {
      advise(call) {
        ${LONG_BRANCH}
        tally.enter(call.methodName, call.args[0]);
        const result = call.proceed();
        tally.leave();
        return result;
      }
    }`),
  finally: (tally) =>
    class {
      advise(call) {
        tally.enter(call.methodName, call.args[0]);
        try {
          return call.proceed();
        } finally {
          tally.leave();
        }
      }
    },
};

export async function weave(types, kind, tallies) {
  const aspects = tallies.map((tally, n) => {
    const aspect = Object.defineProperty(copyOf(ADVICE[kind])(tally), 'name', { value: `Tally${n}Aspect` });
    (kind === 'before' ? Before : Around)('execution(* *Service.work(..))')(aspect.prototype, 'advise');
    Aspect()(aspect);
    return aspect;
  });
  const app = await createApp({ classes: [...types, ...aspects] });
  return types.map((type) => app.get(type));
}

export async function addMethods(types, methods) {
  const add = (app) => types.forEach((type, n) => app.metaClass(type).method('extra', methods[n]));
  const app = await createApp({ classes: types, enhance: [add] });
  return types.map((type) => app.get(type));
}
