import { expect } from 'chai';
import { annotation, metaClass } from 'heddle';
import { start } from '../../support/apps.js';

const Secured = annotation('test.Secured', { enforced: true });

async function hostOf(mixin) {
  class Host {}
  const guarded: string[] = [];
  const app = await start({
    classes: [Host],
    enhance: [(app) => void app.metaClass(Host).mixin(mixin)],
    advice: [{ before: '@annotation(Secured)', run: (call) => void guarded.push(call.methodName) }],
  });
  return { host: app.get<any>(Host), guarded };
}

describe("a mixin's calls to itself meet the host's advice", () => {
  it('from one arrow field to another', async () => {
    class Admin {
      @Secured purge = () => 'purged';
      tidy = () => this.purge();
    }
    const { host, guarded } = await hostOf(Admin);
    expect([host.tidy(), guarded]).to.eql(['purged', ['purge']]);
  });

  it('from code with #private members to an arrow field', async () => {
    class Admin {
      #count = 0;
      @Secured purge = () => ++this.#count;
      tidy() {
        return this.purge();
      }
    }
    const { host, guarded } = await hostOf(Admin);
    expect([host.tidy(), host.purge(), guarded]).to.eql([1, 2, ['purge', 'purge']]);
  });

  it('through a method that its constructor bound, under its own name or another', async () => {
    class Admin {
      onClick = this.purge.bind(this);
      constructor() {
        this.erase = this.erase.bind(this);
      }
      @Secured purge() {
        return this.erase();
      }
      @Secured erase() {
        return 'erased';
      }
    }
    const { host, guarded } = await hostOf(Admin);
    expect([host.onClick(), guarded]).to.eql(['erased', ['purge', 'erase']]);
  });
});

describe("a mixin's method that other code has replaced", () => {
  it('is advised at every call after a binding decorator made it an accessor', async () => {
    class Admin {
      @Secured purge() {
        return 'purged';
      }
    }
    const purge = Reflect.get(Admin.prototype, 'purge');
    Object.defineProperty(Admin.prototype, 'purge', {
      get() {
        return Object.defineProperty(this, 'purge', { value: purge.bind(this), configurable: true }).purge;
      },
    });
    const { host, guarded } = await hostOf(Admin);
    expect([host.purge(), host.purge(), guarded]).to.eql(['purged', 'purged', ['purge', 'purge']]);
  });

  it('is still async under a plain wrapper', () => {
    class Admin {
      async purge() {}
    }
    const inner = Reflect.get(Admin.prototype, 'purge');
    Admin.prototype.purge = () => inner();
    const host = {};
    metaClass(host).mixin(Admin);
    expect(metaClass(host).getMetaMethod('purge')!.async).to.equal(true);
  });
});

describe("a mixin's arrow field", () => {
  it('keeps its identity inside the mixin, and still works once the mixin is undone', () => {
    class Listener {
      handle = () => 'handled';
      both = () => [this.handle, this.handle, this.handle()];
    }
    const host: any = {};
    const change = metaClass(host).mixin(Listener);
    const { both, handle } = host;
    expect(both()).to.eql([handle, handle, 'handled']);
    change.undo();
    expect(both()).to.eql([handle, handle, 'handled']);
  });
});
