/** The error and its causes, as far as they are objects. */
export function causesOf(error: unknown): object[] {
  const chain = new Set<object>();
  for (let each = error; typeof each === 'object' && each !== null && !chain.has(each); each = (each as Error).cause) {
    chain.add(each);
  }
  return [...chain];
}

export function isTimeout({ code, name }: { code?: unknown; name?: unknown }): boolean {
  return code === 'CALL_TIMEOUT' || name === 'TimeoutError';
}
