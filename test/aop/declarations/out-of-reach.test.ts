import { expect } from 'chai';
import { annotation, Domain } from 'heddle';
import { start } from '../../support/apps.js';
import { bootFault } from '../../support/errors.js';

const Locked = annotation('test.Locked', { enforced: true });

class VaultService {
  open() {}
}

/** Locks `VaultService` and what `pointcut` selects. */
function locking(pointcut: string, config, seen: string[] = []) {
  return {
    ...config,
    classes: [VaultService, ...(config.classes ?? [])],
    annotate: [{ on: `within(VaultService) || ${pointcut}`, with: [Locked] }],
    advice: [{ before: '@annotation(Locked)', run: (call) => void seen.push(call.signature) }],
  };
}

describe('an enforced annotation that annotate cannot give', () => {
  it('is a fault on a domain class, until that is woven', async () => {
    @Domain
    class Book {
      burn() {}
    }
    const fault = await bootFault(locking('within(Book)', { classes: [Book] }));
    expect([fault.code, fault.summary]).to.eql([
      'CANNOT_WEAVE',
      'The pointcut of annotate[0] selects Book.burn, but its class is a domain class that is not in weaveClasses.',
    ]);
    const seen = [];
    await start(locking('within(Book)', { classes: [Book], weaveClasses: ['domain'] }, seen));
    new Book().burn();
    expect(seen).to.eql(['Book.burn']);
  });

  it('is a fault on a live bean, as a rule is', async () => {
    class Pool {
      drop() {}
    }
    const beans = { pool: { live: () => new Pool(), type: Pool } };
    expect((await bootFault(locking('bean(pool)', { beans }))).summary).to.contain('Pool.drop');
    const fault = await bootFault({ beans, rules: [{ name: 'r', every: 'bean(pool)', meets: 'check' }] });
    expect(fault.details[0]).to.contain('Pool.drop is out of the reach of advice');
  });

  it('is a fault on a supplied bean, unless its class is woven', async () => {
    class User {
      remove() {}
    }
    const beans = { user: { scope: 'request', supplied: true, type: User } };
    expect((await bootFault(locking('within(User)', { beans }))).summary).to.contain('User.remove');
    const seen = [];
    await start(locking('within(User)', { beans, weaveClasses: [User] }, seen));
    new User().remove();
    expect(seen).to.eql(['User.remove']);
  });
});
