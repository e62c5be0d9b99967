/** A shorter value is no secret, and turns up in many a message by chance. */
export const SHORTEST_SECRET = 4;

/**
 * Gives a function that replaces each of `texts` in a message, and cuts it off at `end`. It looks them up, since there
 * may be many of both.
 */
export function concealer(texts: readonly string[]): (message: string, end?: number) => string {
  const secrets = new Set(
    texts
      .filter(({ length }) => length >= SHORTEST_SECRET)
      .flatMap((text) => [text, JSON.stringify(text).slice(1, -1)]),
  );
  const lengths = [...new Set(Array.from(secrets, ({ length }) => length))].sort((a, b) => b - a);
  return (message, end = message.length) => {
    let [shown, hiddenUntil] = ['', 0];
    for (let at = 0; at < Math.min(end, message.length); at++) {
      const length = lengths.find((each) => at + each <= message.length && secrets.has(message.slice(at, at + each)));
      if (at >= hiddenUntil) shown += length ? '…' : message[at];
      hiddenUntil = Math.max(hiddenUntil, at + (length ?? 0));
    }
    return shown;
  };
}
