// The schemas of a route's answers.
import type { FastifyReply } from 'fastify';
import { HeddleError } from '../../../index.js';
import { hookOf, whenKnown, type Hook } from '../hooks.js';
import { isEventSource } from './event-streams.js';
import { keyFilterFor } from './named-keys.js';
import { isStandardSchema, keysOf } from './schemas.js';
import type { RouteOptions } from './types.js';

export type ByStatus = Record<string, object>;

export const STATUS_KEY = /^([1-5](\d\d|xx)|default)$/;

export function isByStatus(response: object | undefined): response is ByStatus {
  if (!response || isStandardSchema(response)) return false;
  const keys = Object.keys(response);
  // "default" is also a keyword of JSON Schema.
  return keys.some((key) => /^\d/.test(key)) || (keys.length === 1 && keys[0] === 'default');
}

/** A single schema holds for any success, also one whose status the action sets. */
export function responsesOf({ response, status = 200 }: RouteOptions): ByStatus | undefined {
  if (!response || isByStatus(response)) return response && { ...response };
  return { [status]: response, '2xx': response };
}

/** The key that counts for `status`, in Fastify's order. */
export function keyFor(status: number, responses: ByStatus): string | undefined {
  const range = `${Math.floor(status / 100)}xx`;
  return [String(status), range, range.toUpperCase(), 'default'].find((key) => key in responses);
}

/** Whether a success would be sent whole, although the other successes have schemas. */
export function isUnlisted(status: number, responses: ByStatus): boolean {
  return status < 300 && !keyFor(status, responses) && Object.keys(responses).some((key) => key.startsWith('2'));
}

/** Fastify would send a string as plain text, past any schema. */
class JsonText {
  constructor(readonly text: string) {}

  toJSON(): string {
    return this.text;
  }

  toString(): string {
    return this.text;
  }
}

/** What to send for an action's result on a route that has the option `response`, once the status is set. */
export function payloadFor(result: unknown, reply: FastifyReply, responses: ByStatus): unknown {
  const refuse = (summary: string, hint: string) => new HeddleError('INVALID_RESPONSE', summary, { hint });
  if (isEventSource(result)) {
    throw refuse('"response" cannot check a stream of events.', 'Remove it, and parse each event before you yield it.');
  }
  if (isUnlisted(reply.statusCode, responses)) {
    throw refuse(`"response" has no schema for ${reply.statusCode}.`, 'Add one, or set the option "status".');
  }
  return typeof result === 'string' && !reply.hasHeader('content-type') ? new JsonText(result) : result;
}

/** A `preSerialization` hook that sends the output of the status's Standard Schema in place of the payload. */
export function responseHook(responses: ByStatus): Hook {
  const standard = Object.values(responses).filter(isStandardSchema);
  const keyFilters = new Map(standard.map((schema) => [schema, keyFilterFor(schema)]));
  return hookOf(function checkResponse(request, reply, payload) {
    const schema = responses[keyFor(reply.statusCode, responses) ?? ''];
    if (!isStandardSchema(schema)) return payload;
    return whenKnown(schema['~standard'].validate(payload instanceof JsonText ? payload.text : payload), (result) => {
      if (!result.issues) return keyFilters.get(schema)?.(result.value) ?? result.value;
      const route = `${request.method} ${request.routeOptions.url}`;
      const summary = `The answer of ${route} does not fit its schema for ${reply.statusCode}.`;
      throw new HeddleError('INVALID_RESPONSE', summary, {
        details: result.issues.map((issue) => `${['response', ...keysOf(issue)].join('.')}: ${issue.message}`),
        hint: 'Change what the action returns, or the option "response".',
      });
    });
  });
}
