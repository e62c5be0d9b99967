import { expect } from 'chai';
import { annotation } from 'heddle';
import { warningsDuring } from '../../support/errors.js';
import { recording } from '../support.js';

const Sealed = annotation('properties.Sealed', { enforced: true });

class Safe {
  @Sealed unseal() {}
  @Sealed peek = () => {};
  polish() {}
}

async function warningsFor(properties, scope = 'singleton') {
  const warnings = await warningsDuring(async () => {
    const { app } = await recording('@annotation(properties.Sealed)', {
      beans: { safe: { class: Safe, properties, scope } },
    });
    app.get('safe');
    app.get('safe');
  });
  return warnings.map(({ code, summary }) => `${code} ${summary.split(' ')[0]}`);
}

describe('the option "properties"', () => {
  for (const scope of ['singleton', 'prototype']) {
    it(`brings one warning for each guarded method of a ${scope} that it replaces`, async () => {
      expect(await warningsFor({ unseal() {}, peek() {} }, scope)).to.eql([
        'METHOD_UNADVISED unseal()',
        'METHOD_UNADVISED peek()',
      ]);
    });
  }

  it('brings none for other members', async () => {
    expect(await warningsFor({ polish() {}, size: 1 })).to.eql([]);
  });
});
