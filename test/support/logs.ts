import { pino } from 'pino';

/** A real logger, and the lines that it has written. */
export function recorded() {
  const lines: { level: number; msg: string; code?: string; err?: { message: string } }[] = [];
  return { lines, logger: pino({}, { write: (line: string) => void lines.push(JSON.parse(line)) }) };
}
