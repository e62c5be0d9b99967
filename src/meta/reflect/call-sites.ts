/** The nearest `limit` frames above `callee`, or none where the process has frozen `Error`. */
export function callSites(callee: (...args: never) => unknown, limit: number): NodeJS.CallSite[] {
  const settings = { stackTraceLimit: limit, prepareStackTrace: (_: Error, frames: NodeJS.CallSite[]) => frames };
  const saved = Object.keys(settings).map((key) => [key, Reflect.get(Error, key)] as const);
  try {
    if (!Object.entries(settings).every(([key, value]) => Reflect.set(Error, key, value))) return [];
    const trace: { stack?: unknown } = {};
    Error.captureStackTrace(trace, callee);
    return Array.isArray(trace.stack) ? trace.stack : [];
  } finally {
    for (const [key, value] of saved) Reflect.set(Error, key, value);
  }
}
