import { inspect } from 'node:util';
import { expect } from 'chai';
import { HasMany } from 'heddle/domain';
import { rejection } from '../../../support/errors.js';
import { entity, startInMemory } from '../databases.js';

describe("a hidden field's value", () => {
  it('is not in the cause of a bad Rlike pattern', async () => {
    const Key = entity('Key', { code: { type: String, hidden: true } });
    await startInMemory([Key]);
    const error = await rejection(Key.countByCodeRlike('sesame: sesame('));
    expect(inspect(error, { depth: 9 }))
      .to.contain('Unterminated group')
      .and.not.contain('sesame');
  });

  it('is not in the rejected value of a collection that was given raw data', async () => {
    const Key = entity('Key', { code: { type: String, hidden: true } });
    const Ring = entity('Ring', { keys: HasMany(() => Key) });
    await startInMemory([Key, Ring]);
    const ring = Ring.build({});
    ring.keys = [{ code: 'sesame' }];
    expect(await ring.validate()).to.equal(false);
    expect(ring.errors.allErrors.map(({ rejectedValue }) => rejectedValue)).to.eql(['[hidden]']);
  });
});
