import { expect } from 'chai';
import { annotation } from 'heddle';
import { start } from '../../support/apps.js';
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

async function outcome(office, key) {
  const advice = [{ around: '@annotation(copies.Locked)', run: () => 'advised', optional: true }];
  const app = await start({ beans: { office: { class: office } }, advice });
  try {
    return app.get<any>('office')[key]() ?? 'ran';
  } catch (error: any) {
    return error.code;
  }
}

describe('a copy of a method with an enforced annotation', () => {
  it('does not run if it is then wrapped or bound', async () => {
    for (const dress of [wrap, BINDERS['bound at each read']]) {
      const Office = copying(Shredder, 'shred');
      dress(Office, 'shred');
      expect(await outcome(Office, 'shred')).to.equal('ANNOTATION_UNADVISED');
    }
  });

  it('is advised or does not run if a decorator above ours had wrapped it', async () => {
    expect(await outcome(copying(Shredder, 'pulp'), 'pulp')).to.be.oneOf(['advised', 'ANNOTATION_UNADVISED']);
  });

  it('is advised if it is left as it is, or if the wrapper gets the annotation too', async () => {
    expect(await outcome(copying(Shredder, 'shred'), 'shred')).to.equal('advised');
    const Office = copying(Shredder, 'shred');
    wrap(Office, 'shred');
    Locked(Office.prototype, 'shred');
    expect(await outcome(Office, 'shred')).to.equal('advised');
  });

  it('is not suspected in a method that only has its name', async () => {
    class Grater {
      shred() {}
    }
    expect(await outcome(copying(Grater, 'shred'), 'shred')).to.equal('ran');
    wrap(Grater, 'shred');
    expect(await outcome(Grater, 'shred')).to.equal('ran');
  });
});
