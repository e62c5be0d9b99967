// What our own plugins say of their advice, so that a rule can tell whether it acts on a method.
import type { HeddleError } from '../../errors/heddle-error.js';
import type { AnnotationUse } from '../../meta/metadata/annotations.js';

/** The key of the traits, in an advice entry or in the options of an advice decorator. */
export const TRAITS = Symbol.for('heddle.adviceTraits');

/** A `run` function finds its app's way to warn under this key of its `this`. */
export const WARN = Symbol.for('heddle.warn');

export interface Warns {
  [WARN](warning: HeddleError): void;
}

export interface AdviceTraits {
  /** It matters only where the body runs, as a transaction or a retry does. A cache hit that skips both loses nothing. */
  readonly onlyForBody?: boolean;
  /** It applies each value of a repeated annotation. Other advice may read only the topmost. */
  readonly readsEveryValue?: boolean;
  /** The annotation that makes it pass the method's calls on untouched, if there is one. */
  exemption?(seen: (name: string) => AnnotationUse | undefined): AnnotationUse | undefined;
  /** For a trace of around advice. `read` is called outside it and where it proceeds, and `mark` once it has ended. */
  readonly traced?: { read(): unknown; mark(outside: unknown, inside: unknown): string | undefined };
}
