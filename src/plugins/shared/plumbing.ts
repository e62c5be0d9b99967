/** Whether advice only notes that a listener or a job begins, or looks for a promise to warn of. It changes no call. */
export function isPlumbing({
  bean,
  name,
}: {
  readonly name: string;
  readonly bean?: string | null | undefined;
}): boolean {
  return bean ? bean === 'heddle.events' || bean === 'heddle.jobs' : name === 'warnOfPromise';
}
