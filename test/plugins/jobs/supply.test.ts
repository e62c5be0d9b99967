import { AsyncLocalStorage } from 'node:async_hooks';
import { expect } from 'chai';
import { inspectApp } from 'heddle';
import { aspects, Secured } from 'heddle/aspects';
import { currentJob, jobs, Scheduled } from 'heddle/jobs';
import { start } from '../../support/apps.js';
import { bootFault, rejection } from '../../support/errors.js';
import { decorated, until } from './queues.js';

describe('@Scheduled({ supply })', () => {
  const logContext = new AsyncLocalStorage<string>();
  let seen;
  beforeEach(() => (seen = []));
  afterEach(() => logContext.disable());

  function configOf(schedules, options = {}) {
    class ReportService {
      heddleApp;
      async run() {
        const user = this.heddleApp.get('user');
        seen.push([user, logContext.getStore()]);
        logContext.enterWith('a run');
        if (user === 'unlucky') throw new Error('down');
        return user;
      }
    }
    return {
      classes: [decorated(ReportService, 'run', Secured('any'), ...schedules.map((each) => Scheduled(each)))],
      beans: { user: { scope: 'request', supplied: true } },
      env: 'test',
      plugins: [aspects({ authorize: (_call, _role, app) => Boolean(app.get('user')) }), jobs(options)],
    };
  }
  const runByHand = async (schedule) => (await start(configOf([schedule]))).get('jobRunner').run('reportService.run');

  it('gives a guarded job its beans, from an object or anew from a function', async () => {
    expect(await runByHand({ every: 1000, supply: { user: 'system' } })).to.equal('system');
    const supply = async (app) => ({ user: `${app.env} ${currentJob().name}` });
    expect(await runByHand({ cron: '@daily', supply })).to.equal('test reportService.run');
  });

  it("gives each schedule's runs their own, and nothing of the boot or of the run before", async () => {
    const reportedIn = [];
    const onError = () => reportedIn.push(logContext.getStore());
    const schedules = ['a', 'unlucky'].map((user, index) => ({ pause: 3 + index * 4, supply: { user } }));
    const app = await logContext.run('boot', () => start(configOf(schedules, { enabled: true, onError })));
    await until(() => ['a', 'unlucky'].every((name) => seen.filter(([user]) => user === name).length > 1));
    expect(new Set([...seen.map(([, log]) => log), ...reportedIn])).to.deep.equal(new Set([undefined]));
    expect(JSON.stringify(app.get('jobRunner').list()[0].schedules)).not.to.include('supply');
  });

  it('is named by NOT_SUPPLIED', async () => {
    const { code, message } = await rejection(runByHand({ every: 1000 }));
    expect([code, message.includes('@Scheduled({ supply: { user } })')]).to.deep.equal(['NOT_SUPPLIED', true]);
  });

  it('is checked, by an inspection too', async () => {
    const exclusive = (cron, user) => ({ cron, exclusive: true, supply: { user } });
    for (const [schedules, words] of [
      [[{ every: 1000, supply: 'system' }], 'must be an object'],
      [[{ every: 1000, supply: { usr: 1 } }], '"user"'],
      [[exclusive('@daily', 'a'), exclusive('@hourly', 'b')], 'differ'],
    ]) {
      expect((await bootFault(configOf(schedules))).message).to.include(words);
      expect((await inspectApp(configOf(schedules))).faults[0].code).to.equal('INVALID_SCHEDULE');
    }
    expect((await inspectApp(configOf([exclusive('@daily', 'a')]))).faults).to.deep.equal([]);
    expect((await rejection(runByHand({ every: 1000, supply: () => {} }))).code).to.equal('INVALID_SCHEDULE');
  });
});
