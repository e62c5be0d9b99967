// The entries of the option `rules`: their forms, and the checks on what was written.
import { ANYTHING } from '../../errors/option-rules.js';
import { checkOptions, invalid, type OptionRule } from '../../errors/options.js';
import { annotationAppliedBy, type AnnotationUse } from '../../meta/metadata/annotations.js';
import type { AdviceRegistry } from '../advice/registry.js';
import type { AppliedAnnotation } from '../declarations/annotate.js';
import { OPTIONAL, readStaticPointcut, readTypePattern } from '../declarations/entries.js';
import type { Pointcut, TypePattern } from '../pointcut/tree.js';

interface EveryConfig {
  /** A pointcut, without `args` or `cflow`. */
  readonly every: string;
  /** The advice that each of those methods must meet on every call: an aspect's class, `Class.method`, or a function's name. */
  readonly meets: string;
  /** Advice, named in the same way, that may run only inside that. */
  readonly outside?: string;
}

interface CarriesConfig extends Omit<EveryConfig, 'meets'> {
  /** Such as `Secured('admin')`. Each of those methods must have it with an equal value, and meet its advice on every call. */
  readonly carries: AppliedAnnotation;
}

interface NeverConfig {
  /** A pointcut that must select nothing. */
  readonly never: string;
}

interface DependencyConfig {
  /** A type pattern, such as `billing..*`. */
  readonly beans: string;
  /** A type pattern for the beans that may not be injected into those. */
  readonly mayNotUse: string;
}

type Only<Form> = Form & {
  readonly [Key in Exclude<keyof (EveryConfig & CarriesConfig & NeverConfig & DependencyConfig), keyof Form>]?: never;
};

/** Something that must stay true of the app. A breach is `RULE_BROKEN`. */
export type RuleConfig = {
  /** What the rule says, for messages. */
  readonly name: string;
  /** Lets it select nothing. */
  readonly optional?: boolean;
} & (Only<EveryConfig> | Only<CarriesConfig> | Only<NeverConfig> | Only<DependencyConfig>);

interface RuleBase {
  readonly name: string;
  readonly where: string;
  readonly optional: boolean;
}

export interface EveryRule extends RuleBase {
  readonly is: 'every';
  readonly selects: Pointcut;
  /** It has either this or `carries`. */
  readonly meets: string | undefined;
  readonly carries: AnnotationUse | undefined;
  readonly outside: string | undefined;
}

export interface NeverRule extends RuleBase {
  readonly is: 'never';
  readonly selects: Pointcut;
}

export interface DependencyRule extends RuleBase {
  readonly is: 'beans';
  readonly beans: TypePattern;
  readonly mayNotUse: TypePattern;
}

export type Rule = EveryRule | NeverRule | DependencyRule;

const TEXT: OptionRule = ['a string that is not empty', (value) => typeof value === 'string' && value !== ''];
/** The options of each form, by the one that tells it from the others. */
const FORMS = {
  every: ['every', 'meets', 'carries', 'outside'],
  never: ['never'],
  beans: ['beans', 'mayNotUse'],
} as const;

export function readRule(written: unknown, where: string, advice: AdviceRegistry): Rule {
  const known = Object.fromEntries(['name', ...Object.values(FORMS).flat()].map((key) => [key, TEXT]));
  checkOptions(written, { ...known, carries: ANYTHING, ...OPTIONAL }, where);
  const given = written as Readonly<Record<string, string | undefined>>;
  const used = (['every', 'never', 'beans'] as const).filter((form) =>
    FORMS[form].some((key) => given[key] !== undefined),
  );
  const [is, other] = used;
  if (!is || other || (given.meets !== undefined && given.carries !== undefined)) {
    throw invalid(
      where,
      'one of { every, meets, outside? }, { every, carries, outside? }, { never } and { beans, mayNotUse }, with a name',
      written,
    );
  }
  const required = (key: string): string => {
    if (given[key] === undefined) throw invalid(`"${key}" in ${where}`, TEXT[0], undefined);
    return given[key];
  };
  const base = { name: required('name'), where, optional: Boolean(given.optional) };
  const pattern = (key: string) => readTypePattern(required(key), `"${key}" in ${where}`);
  if (is === 'beans') return { ...base, is, beans: pattern('beans'), mayNotUse: pattern('mayNotUse') };
  const selects = readStaticPointcut(required(is), `"${is}" in ${where}`, advice);
  if (is === 'never') return { ...base, is, selects };
  const carries = given.carries === undefined ? undefined : readCarried(given.carries, where);
  return { ...base, is, selects, meets: carries ? undefined : required('meets'), carries, outside: given.outside };
}

function readCarried(written: unknown, where: string): AnnotationUse {
  const use = annotationAppliedBy(written);
  if (use) return use;
  const hint = 'To ask for advice by its name, whatever the value, use "meets".';
  throw invalid(`"carries" in ${where}`, "an annotation with its value, such as Secured('admin')", written, hint);
}
