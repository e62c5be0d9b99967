import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { heddle, withConfig } from './support.js';

describe('the command, on woven classes, statics and accessors', () => {
  let folder: string;
  before(() => {
    folder = withConfig(`
      class Invoice { static draft() {} get total() { return 0; } send() {} }
      const client = Object.assign(() => {}, { get() {} });
      class ShopService { http = client; static open() {} sell() {} }
      function audit() {}
      const before = 'execution(static * *(..)) || get(* total) || within(ShopService)';
      export default { classes: [ShopService], weaveClasses: [Invoice], advice: [{ before, run: audit }] };`);
  });

  it('explains a woven class by its name', async () => {
    const { stdout } = await heddle(folder, 'explain', 'Invoice');
    expect(stdout).to.include('woven class');
    expect(stdout).to.match(/send\n {2}get total\n {4}1\. before audit.*\n {2}static draft\n {4}1\. before audit/);
  });

  it('explains what a pointcut selects and advice cannot reach', async () => {
    const { stdout } = await heddle(folder, 'explain', 'shopService');
    expect(stdout).to.include(
      'Selected by a pointcut, but not advised\n  http misses audit\n    a function with members',
    );
  });

  it('matches them, and says why not', async () => {
    const [list, why] = await Promise.all([
      heddle(folder, 'match', 'execution(static * *(..)) || get(* *)'),
      heddle(folder, 'match', 'set(* *)', '--why', 'Invoice.total'),
    ]);
    expect(list.stdout).to.include('shopService.open (static)\nInvoice.total (get)\nInvoice.draft (static)\n');
    expect(why.stdout).to.include('it is a getter, which takes get(…)');
  });

  it('draws and locks them', async () => {
    const [graph] = await Promise.all([heddle(folder, 'graph', '--format', 'dot'), heddle(folder, 'lock')]);
    expect(graph.stdout).to.include('Invoice').and.include('woven class');
    expect(readFileSync(join(folder, 'heddle.lock'), 'utf8')).to.include(
      'Invoice.total (get) in Invoice\n  before audit',
    );
  });
});
