import { expect } from 'chai';
import { AWKWARD_CONFIG, AWKWARD_NAMES, heddle, sample, withConfig } from './support.js';

describe('heddle explain', () => {
  it("shows a bean's class, scope and neighbours, and each method's advice in running order", async () => {
    const { code, stdout } = await heddle(sample('shop'), 'explain', 'paymentService');
    expect(code).to.equal(0);
    expect(stdout).to.equal(`paymentService
  class       billing.PaymentService
  kind        service
  scope       singleton
  defined at  app/billing/payment-service.js
  needs       orderService
  needed by   orderService
  cycle       paymentService, orderService

Methods, with their advice from the outside in
  charge
    1. around AuditAspect.record  execution(* billing.*Service.*(..))
  refund
    1. before SecurityAspect.checkRole, order -10  @annotation(security.Secured)
    2. around AuditAspect.record  execution(* billing.*Service.*(..))
`);
  });

  it('finds an aspect by its class, and gives what it advises as JSON', async () => {
    const { stdout } = await heddle(sample('shop'), 'explain', 'SecurityAspect', '--json');
    expect(JSON.parse(stdout)).to.deep.include({
      name: 'securityAspect',
      package: 'security',
      kind: 'aspect',
      dependencies: ['shopper'],
      advises: ['paymentService.refund'],
    });
  });

  it('shows the metaclass changes of each method, and of the class', async () => {
    const folder = withConfig(`
      class Base {}
      class Notes extends Base { add() {} }
      class Counting { count() {} }
      const change = (app) => {
        app.metaClass(Notes).wrap('add', (original) => original);
        app.metaClass(Base).mixin(Counting);
        app.metaClass(Notes).intercept((call) => call.proceed());
        app.metaClass(Notes).static.methodMissing(/^find/, () => {});
      };
      export default { classes: [Notes], enhance: [change] };`);
    expect((await heddle(folder, 'explain', 'notes')).stdout).to.include(`
  add
    metaclass: replaced on Notes by wrap
  count
    metaclass: added on Base by mixin Counting

Metaclass changes
  intercept (every method): added on Notes
  static methodMissing /^find/: added on Notes
`);
  });

  it('suggests a name for one that no bean has', async () => {
    const { code, stderr } = await heddle(sample('shop'), 'explain', 'ordreService');
    expect(code).to.equal(2);
    expect(stderr).to.include('Did you mean "orderService"?');
  });

  it('suggests the bean when it is given one of its methods', async () => {
    const { stderr } = await heddle(sample('shop'), 'explain', 'PaymentService.refund');
    expect(stderr).to.include('Did you mean "paymentService"?');
  });

  it('still explains an app with a fault, which it reports', async () => {
    const folder = withConfig('export default { classes: [class Notes { mailService; }] };');
    const { code, stdout, stderr } = await heddle(folder, 'explain', 'notes', '--json');
    expect([code, JSON.parse(stdout).name]).to.deep.equal([1, 'notes']);
    expect(stderr).to.include('No bean named "mailService"');
  });

  it('spells out the control characters in a name', async () => {
    const { stdout } = await heddle(withConfig(AWKWARD_CONFIG), 'explain', AWKWARD_NAMES[3]);
    expect(stdout).to.include('two\\u000alines\\u001b[31m\n').and.not.include('\u001B');
  });
});
