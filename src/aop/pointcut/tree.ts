// A parsed pointcut.
import type { Access, BeanFacts, Shadow } from './facts.js';

/** A stretch of a pointcut's text. */
export interface Span {
  readonly source: string;
  readonly start: number;
  readonly end: number;
}

/** `..`: any number of segments, parameters or arguments. */
export const GAP = '..';
export type Gap = typeof GAP;

/** The literal pieces between a name's stars: `a*b` is `['a', 'b']`, and a name without stars is one piece. */
export type Glob = readonly string[];

export type DottedPattern = readonly (Glob | Gap)[];

export type Logic<Operand> =
  | { readonly is: 'not'; readonly span: Span; readonly operand: Operand }
  | { readonly is: 'and' | 'or'; readonly span: Span; readonly operands: readonly Operand[] };

export type TypePattern =
  | { readonly is: 'not'; readonly span: Span; readonly operand: TypePattern }
  | { readonly is: 'and' | 'or'; readonly span: Span; readonly operands: readonly TypePattern[] }
  | { readonly is: 'name'; readonly span: Span; readonly name: DottedPattern; readonly subtypes: boolean }
  | { readonly is: 'annotated'; readonly span: Span; readonly annotation: TypePattern };

export interface AnnotationTest {
  readonly span: Span;
  readonly negated: boolean;
  readonly annotation: TypePattern;
}

export interface ModifierTest {
  readonly span: Span;
  readonly negated: boolean;
  readonly modifier: 'public' | 'async' | 'static';
}

/** `execution(…)`, or with `access`, `get(…)` or `set(…)`. */
export interface Execution {
  readonly is: 'execution';
  readonly span: Span;
  readonly access: Access | undefined;
  readonly isStatic: boolean;
  readonly annotations: readonly AnnotationTest[];
  readonly modifiers: readonly ModifierTest[];
  readonly type: TypePattern | undefined;
  readonly name: { readonly span: Span; readonly glob: Glob };
  readonly parameters: { readonly span: Span; readonly least: number; readonly most: number };
}

export interface Arguments {
  readonly is: 'args';
  readonly span: Span;
  /** What each argument's class must fit; nothing for any value. */
  readonly items: readonly (TypePattern | Gap | undefined)[];
}

/** `name()` or `Aspect.name()`. */
export interface Reference {
  readonly is: 'reference';
  readonly span: Span;
  readonly path: readonly string[];
}

type Designator =
  | Execution
  | Arguments
  | { readonly is: 'within' | 'target'; readonly span: Span; readonly type: TypePattern }
  | { readonly is: 'annotation'; readonly span: Span; readonly annotation: TypePattern }
  | { readonly is: 'bean'; readonly span: Span; readonly glob: Glob };

/** As written. */
export type Expression =
  | Designator
  | Reference
  | { readonly is: 'not'; readonly span: Span; readonly operand: Expression }
  | { readonly is: 'and' | 'or'; readonly span: Span; readonly operands: readonly Expression[] }
  | { readonly is: 'cflow' | 'cflowbelow'; readonly span: Span; readonly operand: Expression };

/** The calls that open one control flow. A set of open flows is the sum of their bits. */
export interface Flow {
  readonly bit: bigint;
  readonly entry: Pointcut;
}

/** A function from the option `pointcuts`. */
export interface Predicate {
  /** Like `pointcuts.secure`. */
  readonly where: string;
  selects(bean: BeanFacts, method: Shadow): boolean | (() => never);
}

/** With its references replaced by what they name. */
export type Pointcut =
  | Designator
  | { readonly is: 'predicate'; readonly span: Span; readonly predicate: Predicate }
  | { readonly is: 'not'; readonly span: Span; readonly operand: Pointcut }
  | { readonly is: 'and' | 'or'; readonly span: Span; readonly operands: readonly Pointcut[] }
  | { readonly is: 'cflow' | 'cflowbelow'; readonly span: Span; readonly flow: Flow };

export function textOf({ source, start, end }: Span): string {
  return source.slice(start, end);
}
