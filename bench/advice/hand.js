import { copyOf, evaluate } from '../distinct.js';
import { LONG_BRANCH } from './long-branch.js';

const ADVICE = {
  before: (Base, tally) =>
    class extends Base {
      work(x) {
        tally.enter('work', x);
        return super.work(x);
      }
    },
  around: (Base, tally) =>
    class extends Base {
      work(x) {
        tally.enter('work', x);
        const result = super.work(x);
        tally.leave();
        return result;
      }
    },
  async: (Base, tally) =>
    class extends Base {
      async work(x) {
        tally.enter('work', x);
        const result = await super.work(x);
        tally.leave();
        return result;
      }
    },
  keeping: (Base, tally) =>
    class extends Base {
      work(x) {
        tally.kept = { target: this, method: 'work', args: [x] };
        tally.enter('work', x);
        const result = super.work(x);
        tally.leave();
        return result;
      }
    },
  large: evaluate(`(Base, tally) =>
    class extends Base {
      work(x) {
        ${LONG_BRANCH}
        tally.enter('work', x);
        const result = super.work(x);
        tally.leave();
        return result;
      }
    }`),
  finally: (Base, tally) =>
    class extends Base {
      work(x) {
        tally.enter('work', x);
        try {
          return super.work(x);
        } finally {
          tally.leave();
        }
      }
    },
};

export function weave(types, kind, tallies) {
  return types.map((type) => new (tallies.reduce((Base, tally) => copyOf(ADVICE[kind])(Base, tally), type))());
}

export function addMethods(types, methods) {
  return types.map((type, n) => {
    type.prototype.extra = methods[n];
    return new type();
  });
}
