// Finds copies of Heddle that cannot share their state with this one. What their decorators record is invisible to
// us, so a guard could be skipped in silence.
import type { Session } from 'node:inspector';
import { HeddleError } from '../../errors/heddle-error.js';
import { copiesOfOtherFormats } from '../reflect/shared-state.js';
import { METADATA } from './recording.js';

let firstReleaseFiles: string[] | undefined;

export function incompatibleCopyFaults(): HeddleError[] {
  if (mayHaveFirstRelease()) firstReleaseFiles ??= findFirstRelease();
  return [...copiesOfOtherFormats(), ...(firstReleaseFiles ?? [])].map(
    (file) =>
      new HeddleError(
        'INCOMPATIBLE_COPY',
        'Another version of Heddle is loaded, whose decorators this one cannot see.',
        {
          details: [`It is in ${file}`],
          hint: 'Find who brings it with "npm ls heddle", and make all use one version, with "overrides" if need be.',
        },
      ),
  );
}

/**
 * Release 0.1.0 does not announce itself. Its only trace is the way in which it defines `Symbol.metadata`. So it is missed
 * if something defined that first, if it loads after the scan, or if Node's inspector is unavailable.
 */
function mayHaveFirstRelease(): boolean {
  const own = Object.getOwnPropertyDescriptor(Symbol, 'metadata');
  return own?.value === METADATA && !own.writable && !own.configurable;
}

/** A polyfill may leave the same trace, so the loaded scripts are searched to make sure. */
function findFirstRelease(): string[] {
  let session: Session;
  try {
    session = new (require('node:inspector') as typeof import('node:inspector')).Session();
    session.connect();
  } catch {
    // This Node has no inspector, or the process may not use it.
    return [];
  }
  const scripts: { scriptId: string; url: string }[] = [];
  const contains = (scriptId: string, query: string): boolean => {
    let found = false;
    session.post('Debugger.searchInContent', { scriptId, query }, (error, reply) => {
      found = !error && reply.result.length > 0;
    });
    return found;
  };
  // A session on its own thread is answered before `post` returns.
  session.on('Debugger.scriptParsed', ({ params }) => scripts.push(params));
  session.post('Debugger.enable');
  const found = scripts.filter(
    ({ scriptId, url }) =>
      !url.startsWith('node:') &&
      contains(scriptId, 'got no decorator metadata from the compiler') &&
      !contains(scriptId, 'heddle.copies'),
  );
  session.disconnect();
  return found.map(({ url }) => url);
}
