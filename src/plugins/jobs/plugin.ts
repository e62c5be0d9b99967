import { HeddleError, type App, type Plugin } from '../../index.js';
import { about } from '../../internal.js';
import { QUEUE_BEAN } from '../shared/durable-queue.js';
import { wouldLack } from '../shared/installed.js';
import { addPublicBean } from '../shared/public-bean.js';
import { bossMissing } from './boss.js';
import { JobRunner } from './job-runner.js';
import { jobsOf } from './job.js';
import { checkJobsOptions, connectionOf, givesNothing, type JobsOptions } from './options.js';
import { PostgresQueue } from './postgres-queue.js';
import { JOBS_BEAN } from './scheduled.js';
import { heddleKnownJob, Scheduler } from './scheduler.js';

/** Runs the methods marked `@Scheduled`. With `postgres`, it also stores the durable events of `events()`. */
export function jobs(options: JobsOptions = {}): Plugin {
  checkJobsOptions(options);
  const queue = { class: PostgresQueue, properties: { options }, init: 'open', destroy: 'close' };
  const runner = { class: JobRunner, inject: [JOBS_BEAN] };
  return {
    name: 'jobs',
    beans: {
      ...(options.postgres ? { [QUEUE_BEAN]: queue } : {}),
      [JOBS_BEAN]: { class: Scheduler, properties: { options } },
    },
    define: [
      (definitions) => addPublicBean(definitions, options.bean ?? 'jobRunner', runner, 'jobs()'),
      (definitions, { settings }) => givesNothing(options, settings) && definitions.remove(QUEUE_BEAN),
    ],
    pointcuts: { heddleKnownJob },
    verify: [(app) => checkSchedules(app, options)],
    ready: [(app) => app.get<Scheduler>(JOBS_BEAN).start()],
  };
}

function checkSchedules(app: App, options: JobsOptions): void {
  const found = jobsOf(app);
  if (app.has(QUEUE_BEAN)) {
    connectionOf(options, app);
    if (!options.pgBoss && wouldLack(app, 'pg-boss')) throw bossMissing();
    return;
  }
  const exclusive = [...found.values()].filter(({ isExclusive }) => isExclusive);
  if (exclusive.length === 0 || app.env !== 'production') return;
  throw about(
    new HeddleError('NOT_EXCLUSIVE', 'In production, exclusive jobs need a database that all replicas share.', {
      details: exclusive.map(({ name }) => name),
      hint: 'Write jobs({ postgres: url }).',
    }),
    exclusive.map(({ bean, member }) => ({ type: app.explain(bean).type, member })),
  );
}
