import { AsyncLocalStorage } from 'node:async_hooks';
import FakeTimers from '@sinonjs/fake-timers';
import { expect } from 'chai';
import { inspectApp, Service } from 'heddle';
import { currentJob, JobRunner, jobs, Scheduled } from 'heddle/jobs';
import { start } from '../../support/apps.js';
import { bootFault, rejection, thrown } from '../../support/errors.js';

const [HOUR, DAY] = [3_600_000, 86_400_000];
const boom = new Error('boom');
const wait = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

function jobWith(schedule, work: () => unknown = () => {}) {
  class TaskService {
    async run() {
      return work();
    }
  }
  Scheduled(schedule)(TaskService.prototype, 'run', Object.getOwnPropertyDescriptor(TaskService.prototype, 'run'));
  return TaskService;
}

describe('jobs()', () => {
  let clock;
  let errors;
  beforeEach(() => {
    clock = FakeTimers.install({ now: 0, toFake: ['Date', 'setTimeout', 'clearTimeout'] });
    errors = [];
  });
  afterEach(() => clock.uninstall());
  const boot = (classes, options = {}, more = {}) =>
    start({
      classes,
      env: 'development',
      plugins: [jobs({ onError: (error) => errors.push(error), ...options })],
      ...more,
    });
  const close = async (app) => (await Promise.all([app.close(), clock.runAllAsync()]))[0];

  /** When its runs began, within `span` milliseconds. */
  async function startsOf(schedule, span, { takes = 0, from = 0, ...more } = {}) {
    clock.setSystemTime(new Date(from));
    const starts = [];
    const app = await boot([jobWith(schedule, () => starts.push(Date.now()) && takes && wait(takes))], {}, more);
    await clock.tickAsync(span);
    await close(app);
    return starts;
  }
  const timesOf = async (cron, from, span, zone = 'Europe/Berlin') =>
    (await startsOf({ cron, zone }, span, { from })).map((time) => new Date(time).toISOString().slice(5, 16));

  it('counts "every" from start to start, and "pause" from end to start', async () => {
    expect(await startsOf({ every: 100 }, 350, { takes: 30 })).to.deep.equal([100, 200, 300]);
    expect(await startsOf({ pause: 100, initialDelay: 0 }, 350, { takes: 30 })).to.deep.equal([0, 130, 260]);
  });

  it('skips the times that come during a run, and says so once', async () => {
    expect(await startsOf({ cron: '* * * * * *' }, 4500, { takes: 2500 })).to.deep.equal([1000, 4000]);
    expect(errors.map(({ code }) => code)).to.deep.equal(['JOB_SKIPPED']);
  });

  it('runs once on each day that the clocks change', async () => {
    expect(await timesOf('30 2 * * *', '2030-03-30', 3 * DAY)).to.deep.equal([
      '03-30T01:30',
      '03-31T01:00',
      '04-01T00:30',
    ]);
    expect(await timesOf('30 2 * * *', '2030-10-26', 3 * DAY)).to.deep.equal([
      '10-26T00:30',
      '10-27T00:30',
      '10-28T01:30',
    ]);
    expect(await timesOf('0 * * * *', '2030-10-26T23:30Z', 3 * HOUR)).to.deep.equal([
      '10-27T00:00',
      '10-27T01:00',
      '10-27T02:00',
    ]);
  });

  it('treats lists, ranges and steps as fixed times too', async () => {
    const hoursOf = async (...args: [string, string, number, string?]) =>
      (await timesOf(...args)).map((time) => time.slice(6)).join(' ');
    const cases = [
      ['0 2,14 * * *', '01:00', '00:00'],
      ['0 1-3 * * *', '00:00 01:00', '23:00 00:00 02:00'],
      ['15,45 2 * * *', '01:00', '00:15 00:45'],
      ['0 0-23/2 * * *', '23:00 01:00 02:00', '00:00'],
      ['0 0/30 2 ? * *', '01:00', '00:00 00:30'],
      ['*/30 30 2 * * *', '01:00', '00:30 00:30'],
    ];
    for (const [cron, spring, autumn] of cases) {
      const times = [
        await hoursOf(cron, '2030-03-30T22:30Z', 4 * HOUR),
        await hoursOf(cron, '2030-10-26T22:30Z', 4 * HOUR),
      ];
      expect(times, cron).to.deep.equal([spring, autumn]);
    }
    // A gap that ends at midnight, one that begins there, and a change by half an hour.
    expect(await hoursOf('30 23 * * SAT', '2030-03-30T22:00Z', 6 * HOUR, 'America/Nuuk')).to.equal('01:00');
    expect(await hoursOf('0 0,12 * * *', '2030-03-10T02:00Z', 6 * HOUR, 'America/Havana')).to.equal('05:00');
    expect(await hoursOf('15,45 1 * * *', '2030-04-06T13:00Z', 4 * HOUR, 'Australia/Lord_Howe')).to.equal(
      '14:15 14:45',
    );
  });

  it("keeps that rule in the process's own zone", async () => {
    const { TZ } = process.env;
    process.env.TZ = 'America/New_York';
    try {
      const starts = await startsOf({ cron: '30 1,13 * * *' }, 4 * HOUR, { from: Date.parse('2030-11-03T04:00Z') });
      expect(starts).to.deep.equal([Date.parse('2030-11-03T05:30Z')]);
    } finally {
      if (TZ === undefined) delete process.env.TZ;
      else process.env.TZ = TZ;
    }
  });

  it('follows the clock through its changes if the minute is a wildcard, and repeats no run after a restart', async () => {
    expect(await timesOf('*/30 2 * * *', '2030-03-31', 3 * HOUR)).to.deep.equal([]);
    expect(await timesOf('*/30 2 * * *', '2030-10-26T23:50Z', 3 * HOUR)).to.have.length(4);
    expect(await timesOf('30 2 * * *', '2030-10-27T01:10Z', 3 * HOUR)).to.deep.equal([]);
  });

  it('waits longer than a timer can, and needs both kinds of day to fit', async () => {
    expect(await startsOf({ every: 26 * DAY }, 27 * DAY)).to.deep.equal([26 * DAY]);
    expect(await timesOf('0 0/30 12 13 * FRI', '2030-08-10', 35 * DAY)).to.deep.equal(['09-13T10:00', '09-13T10:30']);
  });

  it('takes a cron from a setting, which can turn it off', async () => {
    const withSetting = (cron) => startsOf({ cron: 'report.cron' }, 2000, { settings: { report: { cron } } });
    expect([await withSetting('*/2 * * * * *'), await withSetting('-')]).to.deep.equal([[2000], []]);
  });

  it('reports a failure, and goes on', async () => {
    const app = await boot([jobWith({ every: 10 }, () => Promise.reject(boom))]);
    await clock.tickAsync(25);
    expect(errors.map(({ code, cause }) => [code, cause])).to.deep.equal([
      ['JOB_FAILED', boom],
      ['JOB_FAILED', boom],
    ]);
    const lastRun = { startedAt: new Date(20), endedAt: new Date(20), error: boom };
    expect(app.get(JobRunner).list()).to.deep.equal([
      { name: 'taskService.run', schedules: [{ every: 10 }], nextRun: new Date(30), running: false, lastRun },
    ]);
  });

  it("gives each run a request of its own, its advice, and none of its timer's context", async () => {
    const storage = new AsyncLocalStorage();
    const seen = [];
    @Service({ scope: 'request' })
    class TallyService {
      count = 0;
      @Scheduled({ every: 10 }) tally() {
        seen.push([++this.count, storage.getStore(), currentJob().plannedAt.getTime()]);
      }
    }
    const advice = [{ before: 'execution(* tally(..))', run: () => void seen.push('advice') }];
    await storage.run('boot', () => boot([TallyService], {}, { advice }));
    await storage.run('timer', () => clock.tickAsync(20));
    expect(seen).to.deep.equal(['advice', [1, undefined, 10], 'advice', [1, undefined, 20]]);
  });

  it('fires nothing in tests unless enabled, and runs a job by hand, one run at a time', async () => {
    const starts = [];
    const type = jobWith({ every: 10 }, () => wait(5).then(() => starts.push(Date.now())));
    const runner = (await boot([type], {}, { env: 'test' })).get(JobRunner);
    const results = Promise.all([runner.run('taskService.run'), runner.run('taskService.run')]);
    await clock.tickAsync(50);
    expect([await results, starts]).to.deep.equal([
      [1, 2],
      [5, 10],
    ]);
    expect((await rejection(runner.run('taskService.rn'))).suggestions).to.deep.equal(['taskService.run']);
    await boot([type], { enabled: true }, { env: 'test' });
    await clock.tickAsync(17);
    expect(starts).to.deep.equal([5, 10, 65]);
  });

  it('makes close() wait for a run, and leaves no timer', async () => {
    const steps = [];
    const app = await boot([jobWith({ pause: 10 }, () => wait(100).then(() => steps.push('ended')))]);
    await clock.tickAsync(20);
    const closed = app.close().then(() => steps.push('closed'));
    await clock.tickAsync(100);
    await closed;
    expect([steps, clock.countTimers()]).to.deep.equal([['ended', 'closed'], 0]);
  });

  it('aborts and names a run that outlasts closeTimeout, and lets a job close the app', async () => {
    let signal;
    const app = await boot([jobWith({ every: 10 }, () => new Promise(() => ({ signal } = currentJob())))], {
      closeTimeout: 0,
    });
    await clock.tickAsync(10);
    const closed = rejection(app.close());
    await clock.tickAsync(10);
    expect([(await closed).message.includes('The job taskService.run'), signal.aborted]).to.deep.equal([true, true]);
    const other = await boot([jobWith({ every: DAY }, () => other.close().then(() => 'closed'))]);
    expect(await other.get(JobRunner).run('taskService.run')).to.equal('closed');
  });

  const faulty = {
    'is not a cron': { cron: '61 * * * *' },
    'never comes due': { cron: '0 0 30 2 *' },
    'no time zone': { cron: '@daily', zone: 'Mars/Olympus' },
    'neither a cron nor a setting': { cron: 'report.cron' },
    'exactly one of': { every: 1, pause: 1 },
    'milliseconds from 1': { every: 0 },
    'can be exclusive': { every: 1, exclusive: true },
    'In production': { cron: '@daily', exclusive: true },
  };
  for (const [words, schedule] of Object.entries(faulty)) {
    it(`fails the boot and the inspection with: ${words}`, async () => {
      const config = { classes: [jobWith(schedule)], env: 'production', plugins: [jobs()] };
      expect((await bootFault(config)).message).to.include(words);
      expect((await inspectApp(config)).faults.map(({ message }) => message.includes(words))).to.deep.equal([true]);
    });
  }

  it('refuses a job that turns up after the boot, unless its factory has a type', async () => {
    const type = jobWith({ every: 10 });
    const late = { factory: () => new type(), lazy: true };
    const app = await boot([], {}, { beans: { typed: { ...late, type }, untyped: late } });
    await clock.tickAsync(10);
    expect(
      app
        .get(JobRunner)
        .list()
        .map(({ name, lastRun }) => [name, 'error' in lastRun]),
    ).to.deep.equal([['typed.run', false]]);
    expect((await rejection(app.getAsync('untyped'))).code).to.equal('ANNOTATION_UNADVISED');
  });

  it('opens no database for an inspection, in which a dead pointcut stays a fault', async () => {
    const advice = [{ before: 'execution(* svae(..))', run() {} }];
    const { faults } = await inspectApp({ advice, plugins: [jobs({ postgres: 'postgres:///none' })] });
    expect(faults.map(({ code }) => code)).to.deep.equal(['POINTCUT_UNMATCHED']);
  });

  it('refuses a "postgres" that would leave the driver to its default database', async () => {
    for (const [postgres, words] of [
      [{ url: 'postgres://ann:secret@/none' }, 'connectionString'],
      [
        new (class Pool {
          password = 'secret';
        })(),
        'its own pool',
      ],
      ['sqlite::memory:', 'needs PostgreSQL'],
    ]) {
      const { faults } = await inspectApp({ plugins: [jobs({ postgres: () => postgres })] });
      for (const { message } of [faults[0], thrown(() => jobs({ postgres }))]) {
        expect(message).to.include(words).and.not.include('secret');
      }
    }
    expect(thrown(() => jobs({ postgres: '' })).message).to.match(/is empty[^]*give a function/);
  });

  it('works as without "postgres" if its function gives nothing', async () => {
    for (const nothing of [undefined, null, '']) {
      const config = {
        classes: [jobWith({ cron: '0 0 * * *', exclusive: true })],
        plugins: [jobs({ postgres: () => nothing })],
      };
      const app = await start({ ...config, env: 'test' });
      const runner = app.get('jobRunner');
      await runner.run(runner.list()[0].name);
      const { faults } = await inspectApp({ ...config, env: 'production' });
      expect(faults.map(({ code }) => code)).to.deep.equal(['NOT_EXCLUSIVE']);
    }
  });

  it('refuses a static job', () => {
    expect(thrown(() => Scheduled({ every: 1 })(jobWith({ every: 1 }), 'sweep', {})).code).to.equal(
      'INVALID_DECORATOR',
    );
  });

  it('is missed at the boot', async () => {
    expect((await bootFault({ classes: [jobWith({ every: 1 })] })).message).to.include('heddle.jobs');
  });
});
