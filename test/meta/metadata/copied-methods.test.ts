import { expect } from 'chai';
import { annotation, annotationsOf } from 'heddle';

const Secured = annotation<string>('test.Secured', { enforced: true });
const values = (type, member) => annotationsOf(type, member).map(({ value }) => value);

function copy(from, to, name, as = name) {
  Object.defineProperty(to.prototype, as, Object.getOwnPropertyDescriptor(from.prototype, name)!);
}

describe('a method that is copied to another prototype', () => {
  function vault() {
    class Vault {
      @Secured('admin') purge() {}
    }
    return Vault;
  }

  it('keeps its annotations, under any name and in subclasses', () => {
    const Vault = vault();
    class Host {}
    class Sub extends Host {}
    copy(Vault, Host, 'purge');
    copy(Vault, Host, 'purge', 'erase');
    expect([values(Host, 'purge'), values(Host, 'erase'), values(Sub, 'erase')]).to.eql([
      ['admin'],
      ['admin'],
      ['admin'],
    ]);
  });

  it('keeps them when it was wrapped first', () => {
    class Vault {
      purge() {}
    }
    Secured('admin')(Vault.prototype, 'purge');
    const inner = Reflect.get(Vault.prototype, 'purge');
    Vault.prototype.purge = function (...args) {
      return inner.apply(this, args);
    };
    class Host {}
    copy(Vault, Host, 'purge');
    expect(values(Host, 'purge')).to.eql(['admin']);
  });

  it('can be annotated anew, which leaves the original as it was', () => {
    const Vault = vault();
    class Host {}
    copy(Vault, Host, 'purge');
    Secured('owner')(Host.prototype, 'purge');
    annotation<string>('test.Other')('other')(Host.prototype, 'purge');
    expect([values(Host, 'purge'), values(Vault, 'purge')]).to.eql([['other', 'owner'], ['admin']]);
  });
});
