// Dates on the dataSource bean. A `timestamp` without a zone is in UTC, as a domain class's is, where pg would use the
// zone of the process. Every other type is left to pg, for which a `date` is local midnight.
import { types } from 'node:util';
import { DATE } from '../model/value-types.js';
import { utcText } from './dialects.js';

type Parser = (text: string) => unknown;

export interface TypeParsers {
  getTypeParser(id: number, format?: string): Parser;
}

interface Query {
  readonly sql: string;
  bindings?: readonly unknown[];
}

/** pg's side of the wire protocol. */
interface Protocol {
  parse(statement: { text: string }): void;
  describe(target: { type: 'S' }): void;
  sync(): void;
  on(event: string, listener: (message: never) => void): unknown;
  off(event: string, listener: (message: never) => void): unknown;
}

const [TIMESTAMP, TIMESTAMPTZ] = [1114, 1184];

export function utcParsers(driver: TypeParsers): TypeParsers {
  const inUtc: Parser = (text) => driver.getTypeParser(TIMESTAMPTZ)(text.replace(/(?<=\d)( BC)?$/, '+00$1'));
  return { getTypeParser: (id, format) => (id === TIMESTAMP ? inUtc : driver.getTypeParser(id, format)) };
}

/** The last statement of each connection that is waiting to be sent. Later ones must not overtake it. */
const waiting = new WeakMap<object, Promise<void>>();

/** Calls `send`, once each Date that goes to a `timestamp` has been put into UTC. */
export function withUtcTimestamps<T>(connection: object, query: Query, send: () => Promise<T>): Promise<T> {
  const earlier = waiting.get(connection);
  const needsTypes = Array.isArray(query.bindings) && query.bindings.some(wouldShift);
  if (!earlier && !needsTypes) return send();
  let result: Promise<T>;
  const sent = (async () => {
    await earlier;
    const ids = needsTypes ? await parameterTypes(connection, query.sql) : [];
    if (needsTypes) {
      query.bindings = query.bindings!.map((value, index) =>
        ids[index] === TIMESTAMP && wouldShift(value) ? utcText(value.getTime()) : value,
      );
    }
    result = send();
  })();
  const passed: Promise<void> = sent
    .catch(() => {})
    .then(() => {
      if (waiting.get(connection) === passed) waiting.delete(connection);
    });
  waiting.set(connection, passed);
  return sent.then(() => result);
}

function wouldShift(value: unknown): value is Date {
  return types.isDate(value) && value.getTimezoneOffset() !== 0 && DATE.holds(new Date(value));
}

/** Asks the server, without running the statement. pg has no call for that, but takes a request of one's own. */
function parameterTypes(connection: object, text: string): Promise<readonly number[]> {
  return new Promise((resolve, reject) => {
    let ids: readonly number[] = [];
    const note = ({ dataTypeIDs }: { dataTypeIDs: number[] }) => void (ids = dataTypeIDs);
    let wire: Protocol | undefined;
    const request = {
      // With a query_timeout, pg wraps this to stop its timer.
      callback(error?: unknown) {
        wire?.off('parameterDescription', note);
        if (error) reject(error);
        else resolve(ids);
      },
      submit(protocol: Protocol) {
        (wire = protocol).on('parameterDescription', note);
        protocol.parse({ text });
        protocol.describe({ type: 'S' });
        protocol.sync();
      },
      handleRowDescription() {},
      handleError: (error: unknown) => request.callback(error),
      handleReadyForQuery: () => request.callback(),
    };
    (connection as { query(request: object): unknown }).query(request);
  });
}
