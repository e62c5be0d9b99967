import { expect } from 'chai';
import { HeddleError, inspectApp } from 'heddle';
import { persistence } from 'heddle/domain';
import { start } from '../../support/apps.js';
import { bootFault, warningsDuring } from '../../support/errors.js';

const codes = (errors) => errors.map(({ code }) => code);
class Report {
  clokc;
}
const config = { classes: [Report], beans: { clock: { value: 1 } } };

describe('strict', () => {
  it('turns a warning into a fault, in an inspection too, and starts no server', async () => {
    const fault = await bootFault({ ...config, strict: true, ready: [() => expect.fail('it ran')] });
    expect(fault.message).to.include("strict: { allow: ['NEAR_MISS'] }").and.include('Did you mean "clock"?');
    const { faults, warnings } = await inspectApp({ ...config, strict: {} });
    expect([codes(faults), warnings]).to.deep.equal([['NEAR_MISS'], []]);
  });

  it('leaves a warning that is allowed, or that its environment is not strict about', async () => {
    const lenient = { strict: true, env: 'test', environments: { test: { strict: false } } };
    for (const more of [{ strict: { allow: ['NEAR_MISS'] } }, lenient]) {
      expect(codes(await warningsDuring(() => start({ ...config, ...more })))).to.deep.equal(['NEAR_MISS']);
    }
  });

  it("covers a rule's pattern that fits nothing, and production without a database URL", async () => {
    const rules = [{ name: 'apart', beans: 'Date', mayNotUse: 'None' }];
    const more = { beans: { now: { class: Date, inject: [] } }, rules, env: 'production', plugins: [persistence()] };
    const { faults } = await inspectApp({ ...more, strict: true });
    expect(codes(faults)).to.have.members(['POINTCUT_UNMATCHED', 'NO_DATABASE_URL']);
  });

  it('leaves the codes that it does not list', async () => {
    const verify = [(_, report) => report.warn(new HeddleError('NEW_IN_A_LATER_RELEASE', 'Odd.'))];
    expect(await warningsDuring(() => start({ strict: true, verify }))).to.have.length(1);
  });

  it('only warns once the app runs', async () => {
    const app = await start({ strict: true, beans: { ...config.beans, report: { class: Report, lazy: true } } });
    expect(codes(await warningsDuring(() => app.get('report')))).to.deep.equal(['NEAR_MISS']);
  });

  it('refuses any other form', async () => {
    for (const strict of ['yes', null, ['NEAR_MISS'], { allow: 'NEAR_MISS' }]) {
      expect((await bootFault({ strict })).code).to.equal('INVALID_CONFIG');
    }
    expect((await bootFault({ strict: { alow: [] } })).suggestions).to.deep.equal(['allow']);
  });
});
