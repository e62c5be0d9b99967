export { JobRunner } from './job-runner.js';
export { currentJob, type JobInfo, type JobRun } from './job.js';
export type { JobsOptions } from './options.js';
export { jobs } from './plugin.js';
export { Scheduled, type Schedule } from './scheduled.js';
