// Finds the misspellings that leave a rule holding. A `never` rule is meant to select nothing, and one side of an `every`
// rule's `||` hides that the other selects nothing. So what is checked is that each name in them stands for something.
import { suggest } from '../../errors/suggest.js';
import { definedAnnotations } from '../../meta/metadata/annotations.js';
import { segmentsOf, type BeanFacts, type Segments, type Shadow, type TypeFacts } from '../pointcut/facts.js';
import { fitsAnnotation, fitsType } from '../pointcut/match.js';
import { GAP, type DottedPattern, type Glob, type Pointcut, type Span, type TypePattern } from '../pointcut/tree.js';
import { fitsGlob } from '../pointcut/wildcards.js';

/** A bean's methods, and the members that look like methods but that advice cannot be put on. */
export interface RuledBean {
  readonly bean: BeanFacts;
  readonly methods: readonly Shadow[];
  readonly unreachable?: readonly { readonly method: Shadow }[];
}

export interface UnknownName {
  readonly what: 'class or package' | 'annotation' | 'bean' | 'method';
  readonly span: Span;
  readonly suggestions: readonly string[];
}

const STEREOTYPES = ['Service', 'Component', 'Controller', 'Aspect', 'Domain'].map((name) => ['heddle', name]);

/** All that a pointcut can name in one app. An annotation counts once it is defined, though it may stand nowhere yet. */
export class KnownNames {
  readonly #types: readonly TypeFacts[];
  readonly #annotations: readonly Segments[];
  readonly #beans: readonly string[];
  /** Listed only for a rule that names a method. */
  #methods: ReadonlySet<string> | undefined;

  /** @param beanNames With those of the beans whose class is not known yet. */
  constructor(
    private readonly beans: readonly RuledBean[],
    beanNames: readonly string[],
  ) {
    const types = beans.flatMap(({ bean }) => [...bean.type.supertypes, ...(bean.declaredType?.supertypes ?? [])]);
    this.#types = [...new Set(types)];
    this.#annotations = [...STEREOTYPES, ...Array.from(definedAnnotations, (name) => segmentsOf({ name }))];
    this.#beans = [...beanNames, ...beans.flatMap(({ bean }) => bean.names)];
  }

  /** A misspelling beneath a negation makes the rule select more, which shows by itself. */
  unknownIn(part: Pointcut, wanted = true): UnknownName[] {
    if (part.is === 'not') return this.unknownIn(part.operand, !wanted);
    if ('operands' in part) return part.operands.flatMap((operand) => this.unknownIn(operand, wanted));
    if (!wanted) return [];
    switch (part.is) {
      case 'within':
      case 'target':
        return this.#inType(part.type, false);
      case 'annotation':
        return this.#inType(part.annotation, true);
      case 'bean':
        if (this.#beans.some((name) => fitsGlob(part.glob, name))) return [];
        return [{ what: 'bean', span: part.span, suggestions: near([part.glob], new Set(this.#beans)) }];
      case 'execution':
        return [
          ...part.annotations.flatMap(({ annotation, negated }) => (negated ? [] : this.#inType(annotation, true))),
          ...(part.type ? this.#inType(part.type, false) : []),
          ...this.#inMethodName(part.name),
        ];
      default:
        return [];
    }
  }

  #inType(pattern: TypePattern, isAnnotation: boolean): UnknownName[] {
    if (pattern.is === 'not') return [];
    if (pattern.is === 'annotated') return this.#inType(pattern.annotation, true);
    if (pattern.is !== 'name') return pattern.operands.flatMap((operand) => this.#inType(operand, isAnnotation));
    const isKnown = isAnnotation
      ? this.#annotations.some((name) => fitsAnnotation(pattern, name))
      : this.#types.some((type) => fitsType(pattern, type));
    if (isKnown) return [];
    const names = isAnnotation ? this.#annotations : this.#types.map(({ segments }) => segments);
    const what = isAnnotation ? 'annotation' : 'class or package';
    return [{ what, span: pattern.span, suggestions: near(pattern.name, new Set(names.flat())) }];
  }

  /** A rule may well forbid a method that nobody has written, so only a name that is nearly another's counts. */
  #inMethodName({ glob, span }: { readonly glob: Glob; readonly span: Span }): UnknownName[] {
    this.#methods ??= new Set(
      this.beans
        .flatMap(({ methods, unreachable = [] }) => [...methods, ...unreachable.map(({ method }) => method)])
        .flatMap(({ names }) => names),
    );
    const suggestions = near([glob], this.#methods);
    return suggestions.length > 0 ? [{ what: 'method', span, suggestions }] : [];
  }
}

/** What the pattern's unknown words may be misspellings of. A word with a wildcard is passed over. */
function near(pattern: DottedPattern, known: ReadonlySet<string>): string[] {
  return pattern.flatMap((part) =>
    part !== GAP && part.length === 1 && !known.has(part[0]!) ? suggest(part[0]!, known) : [],
  );
}
