// Which actions a filter surrounds: its name patterns, as a pointcut, and the check that none of them is misspelt.
import { HeddleError, suggest, type App, type OptionRule } from '../../../index.js';
import { controllerName, type Controller } from '../controllers.js';

/** Whole names, in which `*` stands for any run of characters. `'a|b'` and `['a', 'b']` are the same. */
type Names = string | readonly string[];

export interface Selector {
  /** The bean's name without `Controller`: `note` for `NoteController`. By default, all. */
  readonly controller?: Names;
  readonly controllerExclude?: Names;
  /** A method's name. By default, all but those that start with `_`. */
  readonly action?: Names;
  readonly actionExclude?: Names;
  /** A controller's `static namespace`. */
  readonly namespace?: Names;
  readonly namespaceExclude?: Names;
  /** Select every action that the options above do not. */
  readonly invert?: boolean;
}

export const NAME_OPTIONS = [
  'controller',
  'controllerExclude',
  'action',
  'actionExclude',
  'namespace',
  'namespaceExclude',
] as const;

export const NAMES_RULE: OptionRule = [
  "names such as 'note', 'save*' or ['create', 'update']",
  (names) => patternsIn(names).length > 0 && !patternsIn(names).includes(''),
];

type NameOption = (typeof NAME_OPTIONS)[number];

/** The name of the pointcut that selects all controllers. */
export const ANY_CONTROLLER = 'heddleController';

/** The name of a method with a symbol for its key starts with a bracket. */
const ANY_ACTION = 'execution(public * *(..)) && !execution(* "["*(..))';

export class Selection {
  readonly #patterns = new Map<NameOption, readonly string[]>();
  readonly #invert: boolean;
  readonly #chosen: readonly Controller[];
  readonly #chosenBeans: ReadonlySet<string>;

  constructor(
    private readonly app: App,
    private readonly controllers: readonly Controller[],
    selector: Selector,
    private readonly label: string,
  ) {
    for (const option of NAME_OPTIONS) {
      const names = selector[option];
      if (names !== undefined) this.#patterns.set(option, patternsIn(names));
    }
    this.#invert = selector.invert ?? false;
    this.#chosen = controllers.filter(
      ({ name, namespace }) => this.#admits('controller', name) && this.#admits('namespace', namespace),
    );
    this.#chosenBeans = new Set(this.#chosen.map(({ bean }) => bean));
  }

  /** Whether the options for controllers and namespaces fit the bean, whatever `invert` says. */
  names(bean: string): boolean {
    return this.#chosenBeans.has(bean);
  }

  /** Whether no controller is left. */
  get isEmpty(): boolean {
    return (this.#invert ? this.controllers : this.#chosen).length === 0;
  }

  /**
   * Actions stay patterns, since a field may turn out to be one.
   *
   * @param named The name of the pointcut that asks `names`.
   */
  pointcut(named: string): string {
    const [wanted, excluded] = [this.#patterns.get('action'), this.#patterns.get('actionExclude')];
    const terms = [`${named}()`];
    if (wanted) terms.push(anyMethod(wanted));
    if (excluded) terms.push(`!${anyMethod(excluded)}`);
    const chosen = terms.join(' && ');
    return `${this.#invert ? `${ANY_CONTROLLER}() && !(${chosen})` : chosen} && ${ANY_ACTION}`;
  }

  /** Whether `checkActions` can tell that the filter selects nothing. */
  get knowsItsActions(): boolean {
    return !this.#invert && this.#chosen.every(({ isStandIn }) => !isStandIn);
  }

  /** Throws unless each pattern for controllers and namespaces fits one, and some controller is left. */
  checkControllers(): void {
    const names = this.controllers.map(({ name }) => name);
    const namespaces = this.controllers.flatMap(({ namespace }) => namespace ?? []);
    this.#checkEachFits('controller', names);
    this.#checkEachFits('namespace', namespaces);
    if (this.isEmpty) throw this.#unmatched('matches no controller', 'controller', names);
  }

  /** The same for actions. Those that are fields show only once the singletons are built. */
  checkActions(): void {
    const beans = this.#chosen.map(({ bean }) => this.app.explain(bean));
    // A stand-in need not have every action, and a factory that has yet to run shows none.
    if (beans.some(({ kind, type, methods }) => kind !== 'controller' && (type || methods.length === 0))) return;
    const actions = beans
      .flatMap(({ methods }) => methods.filter(({ kind }) => !kind).map(({ name }) => name))
      .filter((name) => !/^[_[]/.test(name));
    this.#checkEachFits('action', actions);
    if (this.#invert || actions.some((action) => this.#admits('action', action))) return;
    throw this.#unmatched('matches no action', 'action', actions);
  }

  #admits(key: 'controller' | 'action' | 'namespace', name: string | undefined): boolean {
    const fitsAny = (option: NameOption) =>
      this.#patterns.get(option)?.some((pattern) => (name === undefined ? pattern === '*' : fits(pattern, name)));
    return (fitsAny(key) ?? true) && !(name !== undefined && fitsAny(`${key}Exclude`));
  }

  #checkEachFits(key: 'controller' | 'action' | 'namespace', names: readonly string[]): void {
    for (const option of [key, `${key}Exclude`] as const) {
      const misspelt = this.#patterns
        .get(option)
        ?.find((pattern) => pattern !== '*' && !names.some((name) => fits(pattern, name)));
      if (misspelt === undefined) continue;
      const short = controllerName(misspelt).toLowerCase();
      const near = [...names.filter((name) => name.toLowerCase() === short), ...suggest(misspelt, names)];
      throw this.#unmatched(`has "${misspelt}" in "${option}", which fits no ${key}`, key, names, near);
    }
  }

  #unmatched(problem: string, key: string, names: readonly string[], near: readonly string[] = []): HeddleError {
    const distinct = [...new Set(names)];
    const listed = distinct.slice(0, 20).join(', ') + (distinct.length > 20 ? ', …' : '');
    return new HeddleError('FILTER_UNMATCHED', `The ${this.label} ${problem}.`, {
      details: [distinct.length > 0 ? `The ${key}s are: ${listed}` : `There are no ${key}s.`],
      suggestions: [...new Set(near)],
      hint: 'Set { optional: true } if it may match nothing.',
    });
  }
}

/** What is no string gives an empty pattern. */
function patternsIn(names: unknown): string[] {
  const list: unknown[] = Array.isArray(names) ? Array.from(names) : [names];
  return list.flatMap((each) => (typeof each === 'string' ? each.split('|') : ['']));
}

function fits(pattern: string, name: string): boolean {
  const pieces = pattern.split('*').map((piece) => piece.replace(/[$()+.?[\\\]^{}]/g, '\\$&'));
  return new RegExp(`^${pieces.join('.*')}$`, 's').test(name);
}

function anyMethod(patterns: readonly string[]): string {
  const quoted = (pattern: string) => pattern.replace(/\*+/g, '*').replace(/[^*]+/g, (text) => JSON.stringify(text));
  return `(${patterns.map((pattern) => `execution(* ${quoted(pattern)}(..))`).join(' || ')})`;
}
