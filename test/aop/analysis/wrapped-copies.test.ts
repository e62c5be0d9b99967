import { expect } from 'chai';
import { annotation, inspectApp } from 'heddle';
import { BINDERS, wrap } from '../foreign-decorators.js';

const Locked = annotation('copies.Locked', { enforced: true });

/** Wraps a method, in either dialect. */
function Timed(method, _, descriptor?): any {
  const inner = descriptor?.value ?? method;
  function timed(this: unknown, ...args) {
    return inner.apply(this, args);
  }
  return descriptor ? { ...descriptor, value: timed } : timed;
}

class Shredder {
  @Locked shred() {}
  @Timed @Locked pulp() {}
}

function copying(source, key) {
  class Office {}
  Object.defineProperty(Office.prototype, key, Object.getOwnPropertyDescriptor(source.prototype, key)!);
  return Office;
}

async function outcome(office) {
  const advice = [{ before: '@annotation(copies.Locked)', run() {}, optional: true }];
  const { beans, faults, warnings } = await inspectApp({ beans: { office: { class: office } }, advice });
  expect(faults).to.eql([]);
  const isAdvised = beans.find(({ name }) => name === 'office')!.methods.some(({ advice }) => advice.length > 0);
  return isAdvised ? ['advised', ...warnings] : warnings.map(({ summary }) => summary);
}

const warning = (key) => `Office.${key} may be a wrapped copy of a method with @copies.Locked, and does not carry it.`;

describe('a copy of a method with an enforced annotation', () => {
  it('brings a warning if it is then wrapped or bound', async () => {
    for (const dress of [wrap, BINDERS['bound at each read']]) {
      const Office = copying(Shredder, 'shred');
      dress(Office, 'shred');
      expect(await outcome(Office)).to.eql([warning('shred')]);
    }
  });

  it('is advised or brings a warning if a decorator above ours had wrapped it', async () => {
    expect(await outcome(copying(Shredder, 'pulp'))).to.be.deep.oneOf([['advised'], [warning('pulp')]]);
  });

  it('is advised, with no warning, if it is left as it is', async () => {
    expect(await outcome(copying(Shredder, 'shred'))).to.eql(['advised']);
  });

  it('is not suspected in a method that only has its name', async () => {
    class Grater {
      shred() {}
    }
    expect(await outcome(copying(Grater, 'shred'))).to.eql([]);
    wrap(Grater, 'shred');
    expect(await outcome(Grater)).to.eql([]);
  });
});
