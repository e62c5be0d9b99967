import { expect } from 'chai';
import { metaClass } from 'heddle';
import { HOT } from '../../aop/support.js';

const failure = new RangeError('no');

function shelf(): any {
  return {
    put(title: unknown, ...more: unknown[]) {
      if (title === 'fail') throw failure;
      return [this?.id, title, ...more, arguments.length];
    },
    id: 'shelf',
  };
}

function outcomeOf(call: () => unknown) {
  try {
    return call();
  } catch (error) {
    return error === failure ? 'the failure' : (error as { code: string }).code;
  }
}

describe('an interceptor, once hot', () => {
  const usual = ['shelf', 'Dune', 1];
  const handOn = (call) => call.proceed();
  // Each with what `put('Dune')` gives.
  const cases: Record<string, [(call) => unknown, unknown]> = {
    proceeds: [(call) => call.proceed(), usual],
    'reads its call': [(call) => [call.name, call.args, call.target?.id], ['put', ['Dune'], 'shelf']],
    'proceeds twice': [(call) => [call.proceed([1, 2]), call.proceed()], [['shelf', 1, 2, 2], usual]],
    'proceeds with its own arguments': [(call) => call.proceed(call.args), usual],
    'proceeds with no array': [(call) => call.proceed(null), 'INVALID_CONFIG'],
    'changes an argument in place': [(call) => ((call.args[0] = 'Emma'), call.proceed()), ['shelf', 'Emma', 1]],
    'assigns to its call': [(call) => ((call.args = []), (call.target = {}), call.proceed()), usual],
    'detaches proceed': [(call) => (0, call.proceed)(), usual],
    'destructures its call': [({ proceed }) => proceed(), usual],
    'copies its call': [(call) => handOn({ ...call }), usual],
    'lists its call': [(call) => Object.keys(call), ['target', 'name', 'args', 'proceed']],
    'reads what every object has': [(call) => call.hasOwnProperty('proceed'), true],
    'reads what its call lacks': [(call) => [call.nextArgs, call.names], [undefined, undefined]],
    'reaches its call without the name': [
      function (_call) {
        return Object.keys(arguments[0]).length;
      },
      4,
    ],
    'catches an error': [
      (call) => {
        try {
          return call.proceed(['fail']);
        } catch {
          return 'caught';
        }
      },
      'caught',
    ],
  };
  for (const [what, [run, expected]] of Object.entries(cases)) {
    it(`${what}, as it did cold`, () => {
      // Alone, and between others of both kinds.
      for (const stack of [[run], [handOn, ({ proceed }) => proceed(), run, handOn]]) {
        const object = shelf();
        for (const each of stack) metaClass(object).intercept(each);
        const { put } = object;
        const outcomes = () =>
          [() => object.put('Dune'), () => object.put(), () => object.put(1, 2, 3), () => put('Dune')]
            .concat(() => object.put('fail'))
            .map(outcomeOf);
        const cold = outcomes();
        expect(cold[0]).to.eql(expected);
        for (let n = 0; n < HOT; n++) expect(outcomes()).to.eql(cold);
        expect(object.put).to.equal(put);
      }
    });
  }

  it('gives way to later changes, and is undone', () => {
    const object = shelf();
    const { put } = object;
    const outer = metaClass(object).intercept((call) => ['seen', call.proceed()]);
    for (let n = 0; n < HOT; n++) object.put(n);
    const replaced = metaClass(object).method('put', () => 'new');
    expect(object.put()).to.eql(['seen', 'new']);
    replaced.undo();
    outer.undo();
    expect(object.put).to.equal(put);
  });

  it('on built-in types, sees no call that getting hot makes', () => {
    const object = shelf();
    metaClass(object).intercept(handOn);
    let seen = 0;
    const count = (call) => (seen++, call.proceed());
    const metas = [Array, String, RegExp].map((type) => metaClass(type));
    const changes = [...metas, metaClass(Number).static].map((meta) => meta.intercept(count));
    seen = 0;
    for (let n = 0; n < HOT; n++) object.put('Dune'.trim());
    const calls = seen;
    for (const change of changes) change.undo();
    expect(calls).to.equal(HOT);
  });
});
