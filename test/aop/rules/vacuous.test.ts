import { expect } from 'chai';
import { AfterThrowing, annotation, Aspect, Before, Controller, inspectApp, Package } from 'heddle';
import { start } from '../../support/apps.js';
import { bootFault, warningsDuring } from '../../support/errors.js';

annotation('test.Unhurried');

class Crud {
  remove() {}
}

@Package('shop.front')
@Controller
class OrderController extends Crud {
  refund() {}
}

const config = (rule, more = {}) => ({ classes: [OrderController], rules: [{ name: 'r', ...rule }], ...more });
const advice = (before: string) => ({ advice: [{ before, run: function check() {} }] });

describe('a misspelling that leaves a rule holding', () => {
  const misspelt = {
    '@target(Controller) && @annotation(Unhuried)': 'Unhurried',
    '@target(Controler) && @annotation(Unhurried)': 'Controller',
    'within(shop.frnt..*) && @annotation(Unhurried)': 'front',
    'target(OrderControler) && @annotation(Unhurried)': 'OrderController',
    'bean(orderControler) && @annotation(Unhurried)': 'orderController',
    'execution(@Unhuried * OrderController.*(..))': 'Unhurried',
    'execution(* OrderControler.wipe(..))': 'OrderController',
    '!(!@annotation(Unhuried) || bean(other))': 'Unhurried',
  };
  for (const [never, meant] of Object.entries(misspelt)) {
    it(`fails the boot in never: ${never}`, async () => {
      const fault = await bootFault(config({ never }));
      expect([fault.code, fault.suggestions]).to.eql(['POINTCUT_UNMATCHED', [meant]]);
      expect((await inspectApp(config({ never }))).faults).to.have.length(1);
      expect((await inspectApp(config({ never, optional: true }))).faults).to.eql([]);
    });
  }

  it('fails the boot in one side of an every', async () => {
    const rule = { every: 'target(OrderController) || within(shop.frnt..*)', meets: 'check' };
    expect((await bootFault(config(rule, advice('bean(*)')))).suggestions).to.eql(['front']);
  });

  it("is a warning where no name is near, or the name is a method's, and a fault under strict", async () => {
    for (const never of ['within(legacy..*)', '@annotation(NoSuchThingAtAll)', 'execution(* refnd(..))']) {
      const warnings = await warningsDuring(() => start(config({ never })));
      expect(warnings.map(({ code }) => code)).to.eql(['POINTCUT_UNMATCHED']);
      expect((await bootFault(config({ never }, { strict: true }))).code).to.equal('POINTCUT_UNMATCHED');
    }
  });

  it('is not seen in an unused annotation, an unwritten method, an unbuilt factory or a negation', async () => {
    const beans = { mailer: { factory: () => ({}), lazy: true } };
    for (const never of [
      '@target(Controller) && @annotation(test.Unhurried)',
      '@target(Domain) || execution(* wipe*(..)) || execution(* destroy(..))',
      'bean(mailer) && !within(legacy..*)',
    ]) {
      const { faults, warnings } = await inspectApp(config({ never }, { beans }));
      expect([...faults, ...warnings]).to.eql([]);
    }
  });
});

describe('a rule on a class that inherits methods', () => {
  const warningsOf = async (every: string, before: string) => {
    const { warnings } = await inspectApp(config({ every, meets: 'check' }, advice(before)));
    return warnings.flatMap(({ code, details }) => [code, ...details]);
  };

  it('brings a warning of those that would break it', async () => {
    expect(await warningsOf('within(shop..*)', 'execution(* refund(..))')).to.eql([
      'INHERITED_METHOD_UNADVISED',
      'Not covered: OrderController.remove',
    ]);
  });

  it('brings none if they meet the advice, or are left out by name', async () => {
    expect(await warningsOf('within(shop..*)', 'bean(orderController)')).to.eql([]);
    expect(await warningsOf('within(shop..*) && !within(Crud)', 'execution(* refund(..))')).to.eql([]);
  });
});

describe('a rule that names an aspect with a handler of errors', () => {
  @Aspect
  class SecurityAspect {
    @Before('execution(* refund(..))') check() {}
    @AfterThrowing('bean(orderController)') report() {}
  }
  const meeting = (meets: string) =>
    config({ every: 'bean(orderController)', meets }, { classes: [OrderController, SecurityAspect] });

  it('is not met by that handler alone, unless the rule names it', async () => {
    expect((await bootFault(meeting('SecurityAspect'))).details).to.eql([
      'OrderController.remove meets SecurityAspect only on some calls',
    ]);
    expect((await inspectApp(meeting('SecurityAspect.report'))).faults).to.eql([]);
  });
});
