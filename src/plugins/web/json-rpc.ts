// JSON-RPC 2.0, from a parsed message to the text of its answer. It knows nothing of HTTP or beans.
import { HeddleError } from '../../index.js';
import { clientErrorOf } from './client-errors.js';
import { PublicError } from './public-error.js';

export interface Endpoint {
  readonly batchLimit: number;
  /** Nothing if no method of that name is exposed. */
  find(method: string): ((args: readonly unknown[]) => unknown) | undefined;
  /** Gets each error that the client is not told of. */
  log(error: unknown, method: string): void;
}

type Id = string | number | null;

interface Failure {
  readonly code: number;
  readonly message: string;
  readonly data?: unknown;
}

export const PARSE_ERROR: Failure = { code: -32700, message: 'Parse error' };
export const INVALID_REQUEST: Failure = { code: -32600, message: 'Invalid Request' };
const METHOD_NOT_FOUND: Failure = { code: -32601, message: 'Method not found' };
export const INVALID_PARAMS: Failure = { code: -32602, message: 'Invalid params' };
const INTERNAL_ERROR: Failure = { code: -32603, message: 'Internal error' };
/** From the range that JSON-RPC leaves to servers. */
const ACCESS_DENIED: Failure = { code: -32003, message: 'Access denied' };

/** Nothing if the message held only notifications. The calls of a batch run one after the other. */
export async function answer(message: unknown, endpoint: Endpoint): Promise<string | undefined> {
  if (!Array.isArray(message)) return answerOne(message, endpoint);
  if (message.length === 0) return failure(INVALID_REQUEST);
  if (message.length > endpoint.batchLimit) {
    return failure({ ...INVALID_REQUEST, data: `A batch may hold at most ${endpoint.batchLimit} calls.` });
  }
  const answers: string[] = [];
  for (const call of message) {
    const text = await answerOne(call, endpoint);
    if (text !== undefined) answers.push(text);
  }
  return answers.length > 0 ? `[${answers.join(',')}]` : undefined;
}

export function failure(error: Failure, id: Id = null): string {
  return JSON.stringify({ jsonrpc: '2.0', error, id });
}

async function answerOne(call: unknown, endpoint: Endpoint): Promise<string | undefined> {
  if (!isStructured(call)) return failure(INVALID_REQUEST);
  const { jsonrpc, method, params = [], id } = call as Record<string, unknown>;
  if (id !== undefined && !isId(id)) return failure(INVALID_REQUEST);
  if (jsonrpc !== '2.0' || typeof method !== 'string' || !isStructured(params)) return failure(INVALID_REQUEST, id);

  const run = endpoint.find(method);
  if (!run) return id === undefined ? undefined : failure(METHOD_NOT_FOUND, id);
  try {
    const result = await run(Array.isArray(params) ? params : [params]);
    if (id === undefined) return undefined;
    // Written apart, since `result` must be there even when JSON has no way to say it.
    return `{"jsonrpc":"2.0","result":${JSON.stringify(result) ?? 'null'},"id":${JSON.stringify(id)}}`;
  } catch (error) {
    const text = failureFor(error, id ?? null, (hidden) => endpoint.log(hidden, method));
    return id === undefined ? undefined : text;
  }
}

function failureFor(error: unknown, id: Id, log: (error: unknown) => void): string {
  try {
    if (error instanceof PublicError)
      return failure({ code: error.code, message: error.message, data: error.data }, id);
    const known = error instanceof HeddleError ? clientErrorOf(error) : undefined;
    if (known?.status === 403) return failure(ACCESS_DENIED, id);
    if (known?.data) return failure({ ...INVALID_PARAMS, data: known.data }, id);
    log(error);
  } catch (unwritable) {
    log(unwritable);
  }
  return failure(INTERNAL_ERROR, id);
}

function isStructured(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

/** A larger number has lost digits in parsing, and would be answered as another call's id. */
function isId(id: unknown): id is Id {
  return id === null || typeof id === 'string' || (typeof id === 'number' && Math.abs(id) <= Number.MAX_SAFE_INTEGER);
}
