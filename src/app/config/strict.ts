import type { ErrorCode } from '../../errors/codes.js';
import type { HeddleError } from '../../errors/heddle-error.js';
import { invalid, unknownOptions } from '../../errors/options.js';

/** The warnings that `strict` turns into faults. A release that adds to this list stops strict apps from booting. */
const STRICT_CODES: readonly ErrorCode[] = [
  'NEAR_MISS',
  'METHOD_UNADVISED',
  'UNUSED_SETTING',
  'INVALID_SETTING',
  'UNLISTED_BEAN',
  'POINTCUT_UNMATCHED',
  'NO_DATABASE_URL',
];

/** The codes that are faults under the option `strict`, as it was written at `where`. */
export function readStrict(strict: unknown, where: string, faults: HeddleError[]): readonly ErrorCode[] {
  if (typeof strict === 'boolean') return strict ? STRICT_CODES : [];
  if (typeof strict !== 'object' || strict === null || Array.isArray(strict)) {
    faults.push(invalid(`"${where}"`, 'true, false or { allow: [code] }', strict));
    return [];
  }
  faults.push(...unknownOptions(strict, ['allow'], where));
  const { allow = [] } = strict as { allow?: unknown };
  if (Array.isArray(allow) && allow.every((code) => typeof code === 'string')) {
    return STRICT_CODES.filter((code) => !allow.includes(code));
  }
  faults.push(invalid(`"${where}.allow"`, 'a list of codes', allow));
  return [];
}
