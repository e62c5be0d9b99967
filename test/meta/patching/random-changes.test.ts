import { expect } from 'chai';
import fc from 'fast-check';
import { Category, metaClass, use } from 'heddle';
import { difference, snapshot, tagResult } from '../support.js';

const NAMES = ['base', 'both', 'absent'];
const KINDS = ['method', 'wrap', 'overload', 'property', 'mixin', 'intercept', 'methodMissing'];
/** What the parent, the child and the one object declare. */
const DECLARED = [{ base: 'p.base', both: 'p.both' }, { both: 'c.both' }, {}];

interface Applied {
  kind: string;
  level: number;
  name: string;
  tag: string;
}

function world() {
  class Parent {
    base() {
      return 'p.base';
    }
    both() {
      return 'p.both';
    }
  }
  class Child extends Parent {
    override both() {
      return 'c.both';
    }
  }
  const one = new Child();
  return { targets: [Parent, Child, one], receivers: [new Parent(), new Child(), one] };
}

function apply(target, { kind, name, tag }: Applied) {
  const meta = metaClass(target);
  const Mixin = class {
    [name]() {
      return tag;
    }
  };
  return {
    method: () => meta.method(name, () => tag),
    wrap: () => tagResult(target, name, tag),
    overload: () => meta.overload(name, [Number], () => tag),
    property: () => meta.property(name, { get: () => () => tag }),
    mixin: () => meta.mixin(Mixin),
    intercept: () => meta.intercept((call) => `${tag}<${String(call.proceed())}>`),
    methodMissing: () => meta.methodMissing(new RegExp(`^${name}$`), () => tag),
  }[kind]!();
}

/** The model: one flat list of what a call could meet, nearest level first and newest first. */
function model(live: Applied[], level: number, name: string) {
  const inReach = live.filter((change) => change.level <= level).toReversed();
  const levels = [2, 1, 0].filter((each) => each <= level);
  const own = (at, test) =>
    inReach.filter((change) => change.level === at && change.name === name && test(change.kind));
  const members = levels.flatMap((at) => [
    ...own(at, (kind) => kind !== 'intercept' && kind !== 'methodMissing'),
    ...(DECLARED[at][name] ? [{ kind: 'declared', level: at, name, tag: DECLARED[at][name] }] : []),
  ]);
  const stack = [...members, ...levels.flatMap((at) => own(at, (kind) => kind === 'methodMissing'))];
  const [top] = stack;

  const run = (index: number, argument): string => {
    const { kind, tag } = stack[index] ?? {};
    if (kind === undefined) throw new Error('missing');
    if (kind === 'wrap') return `${tag}(${run(index + 1, argument)})`;
    return kind === 'overload' && argument !== 1 ? run(index + 1, argument) : tag;
  };
  // A parent's interceptor does not see what a subclass declares, until a metaclass touches that.
  const untouched =
    top?.kind === 'declared' && !inReach.some((each) => each.kind === 'intercept' && each.level >= top.level);
  // A property counts as a method only where it takes the place of one.
  const isPlainProperty = top?.kind === 'property' && members.every(({ kind }) => kind === 'property');
  const interceptors = isPlainProperty || untouched ? [] : inReach.filter(({ kind }) => kind === 'intercept');
  const call = (argument) => {
    if (!top) return 'absent';
    try {
      return interceptors.reduceRight((inner, { tag }) => `${tag}<${inner}>`, run(0, argument));
    } catch {
      return 'MISSING_METHOD';
    }
  };
  return {
    call,
    canWrap: top !== undefined && top.kind !== 'property',
    responds: members.length > 0 && top.kind !== 'property',
  };
}

function observe(receiver, name, argument) {
  try {
    return receiver[name]?.(argument) ?? 'absent';
  } catch (error: any) {
    return error.code ?? error;
  }
}

const step = fc.oneof(
  {
    weight: 3,
    arbitrary: fc.record({ kind: fc.constantFrom(...KINDS), level: fc.nat(2), name: fc.constantFrom(...NAMES) }),
  },
  { weight: 1, arbitrary: fc.record({ undo: fc.nat() }) },
  { weight: 1, arbitrary: fc.record({ categoryOn: fc.nat(1), name: fc.constantFrom(...NAMES) }) },
);

describe('random changes to a class, its subclass and one object', () => {
  it('agree with a model at each step, and undone in any order leave the original descriptors', () => {
    const property = fc.property(
      fc.array(step, { maxLength: 20, size: 'max' }),
      fc.infiniteStream(fc.nat()),
      (steps, picks) => {
        const { targets, receivers } = world();
        const before = snapshot(...receivers);
        const live: (Applied & { undo() })[] = [];
        const compare = () => {
          for (const [level, receiver] of receivers.entries()) {
            for (const name of NAMES) {
              const { call, responds } = model(live, level, name);
              const actual = [
                observe(receiver, name, 1),
                observe(receiver, name, 'a'),
                metaClass(receiver).respondsTo(name),
              ];
              expect(actual, `${name} at level ${level}`).to.eql([call(1), call('a'), responds]);
            }
            expect(Object.keys(receiver)).to.eql([]);
          }
        };
        const undo = (pick) => live.splice(pick % live.length, 1)[0]?.undo();

        for (const [index, next] of steps.entries()) {
          if ('undo' in next) undo(next.undo);
          else if ('categoryOn' in next) {
            const Passing = class {
              static [next.name]() {
                return 'category';
              }
            };
            Category(targets[next.categoryOn])(Passing);
            expect(use(Passing, () => observe(receivers[next.categoryOn], next.name, 1))).to.match(
              /^(t\d+<)*category>*$/,
            );
          } else if (next.kind !== 'wrap' || model(live, next.level, next.name).canWrap) {
            const applied = { ...next, tag: `t${index}` };
            live.push({ ...applied, ...apply(targets[next.level], applied) });
          }
          compare();
        }
        while (live.length > 0) {
          undo(picks.next().value);
          compare();
        }
        expect(difference(before, snapshot(...receivers))).to.equal(undefined);
      },
    );
    fc.assert(property, { seed: 5, numRuns: Number(process.env.PROPERTY_RUNS ?? 150) });
  });
});
