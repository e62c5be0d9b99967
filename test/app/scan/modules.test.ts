import { expect } from 'chai';
import { Aspect, Before, inspectApp, Service } from 'heddle';
import { start } from '../../support/apps.js';
import { bootFault } from '../../support/errors.js';

function service(name) {
  const { [name]: type } = {
    [name]: class {
      work() {}
    },
  };
  Service(type);
  return type;
}
const broken = () => Promise.reject(new Error('this module was loaded'));

/** Each bean with the package that pointcuts see, in the order of registration. */
async function found(entry) {
  const { beans, classes, faults } = await inspectApp({ scan: [entry] });
  expect(faults).to.deep.equal([]);
  const packageOf = (bean) => classes.find(({ type }) => type === bean.type).package;
  return beans.filter((bean) => bean.type).map((bean) => `${bean.name} in ${packageOf(bean)}`);
}

describe('scanning a map of modules', () => {
  it('takes modules, loaders and lone classes, in the order of a folder, with packages from the paths', async () => {
    const modules = {
      './top.ts': { TopService: service('TopService'), PlainService: class {}, limit: 1 },
      '../billing-old/old.js': function () {
        return { default: { OldService: service('OldService') } };
      },
      'billing\\tax\\rate.ts': async () => ({ default: service('RateService') }),
      '/billing/lone.ts': service('LoneService'),
      './billing/later.ts': async () => service('LaterService'),
    };
    expect(await found({ modules, package: 'shop' })).to.deep.equal([
      'laterService in shop.billing',
      'loneService in shop.billing',
      'rateService in shop.billing.tax',
      'oldService in shop.billing-old',
      'topService in shop',
    ]);
  });

  it('gives a class the package of its own file, not of an index that exports it again', async () => {
    const DeepService = service('DeepService');
    const modules = { './index.ts': { DeepService }, './zoo/deep-service.ts': { DeepService } };
    expect(await found({ modules })).to.deep.equal(['deepService in zoo']);
  });

  it('skips what a folder would, without loading it', async () => {
    const skipped = ['./a.test.ts', './a.d.ts', './test/a.ts', './x/__mocks__/a.ts', './.cache/a.ts'];
    const modules = Object.fromEntries(skipped.map((path) => [path, broken]));
    expect(await found({ modules: { ...modules, './a.ts': service('OneService') } })).to.deep.equal(['oneService in ']);
    expect((await bootFault({ scan: [{ modules }] })).message).to.include('export no decorated class');
  });

  it('advises by those packages', async () => {
    const calls = [];
    @Aspect
    class AuditAspect {
      @Before('within(billing..*)') note(call) {
        calls.push(call.beanName);
      }
    }
    const modules = {
      'audit.js': { AuditAspect },
      'billing/a.js': service('OneService'),
      'b.js': service('TwoService'),
    };
    const app = await start({ scan: [{ modules }] });
    for (const name of ['oneService', 'twoService']) app.get(name).work();
    expect(calls).to.deep.equal(['oneService']);
  });

  it('names an exported class that has advice but no @Aspect', async () => {
    class Forgotten {
      @Before('bean(*)') guard() {}
    }
    const fault = await bootFault({
      scan: [{ modules: { 'a.js': { Forgotten, OneService: service('OneService') } } }],
    });
    expect(fault.message).to.include('Forgotten').and.include('@Aspect');
  });

  const mistakes = {
    'this module was loaded': { modules: { './a.ts': broken } },
    'Its loader gave undefined': { modules: { './a.ts': () => {} } },
    'must be a module, or a function that imports one': { modules: { './a.ts': 'export class A {}' } },
    'must be an object from paths to modules or loaders': { modules: [{}] },
    'not both': { modules: {}, dir: '.' },
    'export no decorated class': { modules: {} },
  };
  for (const [message, entry] of Object.entries(mistakes)) {
    it(`says "${message}"`, async () => {
      expect((await bootFault({ scan: [entry] })).message).to.include(message);
    });
  }
});
