import type { ErrorCode } from '../../errors/codes.js';
import type { HeddleError } from '../../errors/heddle-error.js';
import { listOf, STRING } from '../../errors/option-rules.js';
import { validOptions, type OptionRule } from '../../errors/options.js';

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

export const STRICT: OptionRule = [
  'true, false or { allow: [code] }',
  (value) => typeof value === 'boolean' || (typeof value === 'object' && value !== null && !Array.isArray(value)),
];

const STRICT_OPTIONS = { allow: ['a list of codes', listOf(STRING)[1]] } as const;

/** The codes that are faults under the option `strict`, as it was written at `where`. */
export function readStrict(strict: boolean | object, where: string, faults: HeddleError[]): readonly ErrorCode[] {
  if (typeof strict === 'boolean') return strict ? STRICT_CODES : [];
  const { allow = [] } = strict as { allow?: unknown };
  validOptions({ ...strict, allow }, STRICT_OPTIONS, where, faults, { label: (key) => `"${where}.${key}"` });
  return Array.isArray(allow) ? STRICT_CODES.filter((code) => !allow.includes(code)) : [];
}
