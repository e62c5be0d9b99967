// Each way of weakening a guard, applied to one app. The command must fail, by the rule or by the lock file or both.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { heddle, withConfig } from './support.js';

const APP = `
  import { annotation } from 'heddle';
  import { aspects, Cacheable, Secured } from 'heddle/aspects';
  import { NotTransactional, persistence, Transactional } from 'heddle/domain';
  const mark = (type, key, ...decorators) =>
    decorators.forEach((each) => each(type.prototype, key, Object.getOwnPropertyDescriptor(type.prototype, key)));
  const Public = annotation('Public');
  const Tenant = annotation('Tenant');
  const ownsInvoice = () => false;

  class Billing { async refund() {} async read() {} }
  mark(Billing, 'read', Secured(ownsInvoice));
  mark(Billing, 'refund', Tenant('own'));
  Secured('admin')(Billing);
  Transactional()(Billing);
  class Front { async show() {} }
  let Bean = Billing;
  // more code

  export default {
    classes: [Front],
    beans: { billing: { class: Bean }, /* more beans */ },
    plugins: [aspects({ authorize: () => false }), persistence({ dataSource: { url: 'sqlite::memory:' } })],
    advice: [{ before: 'execution(* refund(..))', order: -1, run: function checkTenant() {} }, /* more advice */],
    annotate: [],
    rules: [
      { name: 'admins', every: 'bean(billing*) && !execution(* read(..))', carries: Secured('admin') },
      { name: 'owners', every: 'execution(* read(..))', carries: Secured(ownsInvoice) },
      { name: 'tenants', every: 'bean(billing) && !execution(* read(..))', meets: 'checkTenant', outside: 'TransactionAspect' },
      { name: 'atomic', every: 'bean(billing)', meets: 'TransactionAspect' },
    ],
  };`;

type Edit = readonly [from: string, to: string];
const code = (text: string): Edit => ['// more code', text];
const STRICT_READ = "mark(Billing, 'read', Secured(ownsInvoice));";

/** The edits, and then the words of the broken rule and of the lock. `null` where that one cannot see it. */
const WAYS: Record<string, readonly [readonly Edit[], string | null, string | null]> = {
  'remove the annotation': [
    [["Secured('admin')(Billing);", '']],
    'refund does not carry',
    'refund lost @Secured("admin")',
  ],
  'remove the advice': [
    [
      ['before:', 'optional: true, before:'],
      ["'execution(* refund(..))'", "'bean(none)'"],
    ],
    'does not meet checkTenant',
    'refund lost before checkTenant',
  ],
  'rename the method': [
    [
      ['async refund()', 'async payBack()'],
      ["'refund', Tenant", "'payBack', Tenant"],
      ['before:', 'optional: true, before:'],
    ],
    'payBack does not meet checkTenant',
    'that method is gone or renamed',
  ],
  reorder: [[['order: -1', 'order: 1']], 'outside checkTenant', 'refund changed its order'],
  'change the role': [
    [["Secured('admin')(", "Secured('user')("]],
    'carries @Secured("user")',
    'Billing.refund: @Secured was "admin", is "user"',
  ],
  'widen the role': [
    [["Secured('admin')(", "Secured(['admin', 'user'])("]],
    'not @Secured("admin")',
    'is ["admin", "user"]',
  ],
  'put a role in place of a predicate': [
    [[STRICT_READ, "mark(Billing, 'read', Secured('user'));"]],
    'not @Secured(ownsInvoice)',
    'was ownsInvoice, is "user"',
  ],
  'swap the predicate for one of its name': [
    [[STRICT_READ, "mark(Billing, 'read', Secured(function ownsInvoice() {}));"]],
    'only looks like',
    null,
  ],
  'replace the role on the method': [
    [code("mark(Billing, 'refund', Secured('user'));")],
    'carries @Secured("user")',
    'was "admin", is "user"',
  ],
  'replace it by annotate': [
    [['annotate: []', "annotate: [{ on: 'bean(billing)', with: [Secured('user')] }]"]],
    'from annotate[0]',
    'was "admin", is "user"',
  ],
  'replace it in a subclass': [
    [code("Bean = class Open extends Billing {}; Secured('user')(Bean);")],
    'Open.refund carries @Secured("user")',
    'Open.refund gained @Secured("user")',
  ],
  'pass another annotation off as it': [
    [["Secured('admin')(Billing);", "annotation('Secured')('admin')(Billing);"]],
    'does not carry',
    'lost before SecuredAspect.check',
  ],
  'exempt the method from its transaction': [
    [code("mark(Billing, 'refund', NotTransactional);")],
    'is exempt',
    'refund gained @NotTransactional',
  ],
  'exempt it by propagation': [
    [code("mark(Billing, 'refund', Transactional({ propagation: 'SUPPORTS' }));")],
    'is exempt',
    '@Transactional was without a value, is { propagation: "SUPPORTS" }',
  ],
  "exempt it by a mark that the app's advice reads": [
    [code("mark(Billing, 'refund', Public);")],
    null,
    'refund gained @Public',
  ],
  "change a value that the app's advice reads": [
    [["Tenant('own')", "Tenant('any')"]],
    null,
    '@Tenant was "own", is "any"',
  ],
  'check only some calls': [
    [["refund(..))', order", "refund(..)) && args(String)', order"]],
    'only on some calls',
    'gained before checkTenant, on some calls',
  ],
  'check after the body': [[['before:', 'after:']], null, 'gained after checkTenant'],
  'cache over it': [
    [code("mark(Billing, 'refund', Cacheable());"), ['order: -1', 'order: 1'], [", outside: 'TransactionAspect'", '']],
    'skips checkTenant on a cache hit',
    'gained around CacheAspect.cache',
  ],
  'cache its caller': [[code("mark(Front, 'show', Cacheable());")], null, 'Front.show gained @Cacheable'],
  'answer in its place': [
    [['/* more advice */', "{ around: 'bean(billing)', order: -999, run: function memo() {} }"]],
    null,
    'gained around memo',
  ],
  'add a function beside it': [
    [['/* more beans */', 'billingWipe: { value() {} }']],
    'billingWipe() is out of the reach',
    null,
  ],
  'make the bean a value': [
    [
      ['{ class: Bean }', '{ value: { async refund() {} } }'],
      ['before:', 'optional: true, before:'],
      ["name: 'owners',", "name: 'owners', optional: true,"],
    ],
    'out of the reach',
    'lost @Secured("admin")',
  ],
  'drop the rule with the role': [
    [
      ["Secured('admin')(", "Secured('user')("],
      ["carries: Secured('admin')", "meets: 'SecuredAspect'"],
    ],
    null,
    'was "admin", is "user"',
  ],
};

describe('weakening a guard', () => {
  let lock: string;
  before(async () => {
    const folder = withConfig(APP);
    await heddle(folder, 'lock');
    lock = readFileSync(join(folder, 'heddle.lock'), 'utf8');
    expect(await heddle(folder, 'lock', '--check')).to.include({ code: 0, stderr: '' });
  });

  for (const [way, [edits, byRule, byLock]] of Object.entries(WAYS)) {
    it(`fails if you ${way}`, async () => {
      const config = edits.reduce((text, [from, to]) => text.replace(from, to), APP);
      const {
        code: exit,
        stdout,
        stderr,
      } = await heddle(withConfig(config, { 'heddle.lock': lock }), 'lock', '--check');
      expect([exit, stderr.includes('RULE_BROKEN')], stdout + stderr).to.eql([1, byRule !== null]);
      expect(stderr).to.contain(byRule ?? '');
      expect(stdout).to.contain(byLock ?? 'is up to date');
    });
  }
});
