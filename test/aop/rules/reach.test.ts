import { expect } from 'chai';
import { annotation, Domain, metaClass } from 'heddle';
import { start } from '../../support/apps.js';
import { bootFault, thrown } from '../../support/errors.js';

function account(): any {
  class Account {
    static open() {
      return 'ran';
    }
    get balance() {
      return 'ran';
    }
    close() {
      return 'ran';
    }
  }
  return Account;
}

const guard = (before: string) => ({ before, run: function check() {} });
const FORMS = [
  { every: 'execution(static * Account.*(..))', member: 'Account.open', reach: (Account) => Account.open() },
  { every: 'get(* Account.*)', member: 'Account.balance', reach: (Account) => new Account().balance },
  { every: 'within(Account)', member: 'Account.close', reach: (Account) => new Account().close() },
];

for (const { every, member, reach } of FORMS) {
  describe(`a rule on ${every}`, () => {
    const rules = [{ name: 'accounts are guarded', every, meets: 'check' }];

    it('holds a woven class to its advice, at the boot, after an undo and after close', async () => {
      expect((await bootFault({ weaveClasses: [account()], rules })).details).to.eql([`${member} does not meet check`]);
      const Account = account();
      let change;
      const app = await start({
        weaveClasses: [Account],
        rules,
        bootstrap: [(app) => void (change = app.weave(guard(every)))],
      });
      expect(reach(Account)).to.equal('ran');
      change.undo();
      expect(thrown(() => reach(Account)).code).to.equal('RULE_BROKEN');
      await app.close();
      expect(thrown(() => reach(Account)).code).to.equal('APP_CLOSED');
    });

    it('counts a domain class that is not woven', async () => {
      const Account = account();
      Domain(Account);
      expect((await bootFault({ classes: [Account], rules })).details[0]).to.contain(
        `${member} is out of the reach of advice`,
      );
    });
  });
}

describe('a domain class that is not woven', () => {
  it('cannot gain a static method that a rule selects', async () => {
    @Domain
    class Note {}
    await start({ classes: [Note], rules: [{ name: 'r', never: 'execution(static * wipe(..))' }] });
    expect(thrown(() => metaClass(Note).static.method('wipe', () => {})).code).to.equal('RULE_BROKEN');
  });

  it('is named by an entry of annotate that selects nothing else', async () => {
    const Account = account();
    Domain(Account);
    const fault = await bootFault({
      classes: [Account],
      annotate: [{ on: 'within(Account)', with: [annotation('Tag')] }],
    });
    expect(fault.hint).to.contain('weaveClasses: [Account]');
  });
});
