import { expect } from 'chai';
import { annotation, inspectApp, Service } from 'heddle';

const Guarded = annotation('UnwovenGuard', { enforced: true });
const advice = [{ before: '@annotation(UnwovenGuard)', run() {}, optional: true }];

describe('a scanned class with an enforced annotation', () => {
  async function warningsFor(configFor) {
    class Policy {
      @Guarded approve() {}
    }
    @Service
    class HostService {}
    const { more = {}, ...config } = configFor(Policy, HostService);
    const scan = [{ modules: { './policy.js': { Policy, HostService, ...more } } }];
    const { faults, warnings } = await inspectApp({ scan, advice, ...config });
    expect(faults).to.deep.equal([]);
    return warnings.filter(({ code }) => code === 'ANNOTATION_UNADVISED').map(({ summary }) => summary);
  }

  it('is warned of if it is neither a bean nor woven', async () => {
    const [warning, ...others] = await warningsFor(() => ({}));
    expect(warning).to.include('Policy has an enforced annotation, but is not a bean');
    expect(others).to.deep.equal([]);
  });

  const reached = {
    'a bean': (Policy) => ({ classes: [Policy] }),
    "a bean's superclass": (Policy) => ({ beans: { strict: { class: class Strict extends Policy {} } } }),
    "a factory's type": (Policy) => ({ beans: { policy: { factory: () => new Policy(), type: Policy } } }),
    'a bean that "when" removes': (Policy) => ({ beans: { policy: { class: Policy, when: () => false } } }),
    'woven, as its subclass then is': (Policy) => ({ weaveClasses: [Policy], more: { Sub: class extends Policy {} } }),
    'a mixin of a bean': (Policy, Host) => ({ enhance: [(app) => app.metaClass(Host).mixin(Policy)] }),
    introduced: (Policy) => ({ introduce: [{ into: 'HostService', mixin: Policy }] }),
  };
  for (const [what, configFor] of Object.entries(reached)) {
    it(`is not warned of if it is ${what}`, async () => expect(await warningsFor(configFor)).to.deep.equal([]));
  }
});
