// Compiles the wiring plans of a prototype or request bean, and of all that it needs, into one function. That function
// must do what the scheduler does with the same plans; test/container/fast-path compares the two on random graphs.
import { compileFunction } from '../../meta/reflect/codegen.js';
import type { Instantiator } from '../creation/instantiator.js';
import { NO_HOOKS } from '../definition/lifecycle-methods.js';
import { CLASS_SOURCE, LIVE_SOURCE } from '../definition/sources.js';
import { beanFailed, cannotSet } from '../errors.js';
import type { BeanState, Dependency, FieldDependency } from '../wiring/state.js';

const MOST_INSTANCES = 100;

/** Makes an instance, given the active request's instances if it needs them. */
type Generated = (slots: unknown[]) => unknown;

/**
 * Gives nothing unless the graph is small, has no cycle, and holds only classes without hooks, lists, live beans and
 * beans that are ready.
 *
 * @param viaScheduler Takes over in a request that is missing, has ended, lacks a supplied bean or has tasks under way.
 */
export function compileFastPath(root: BeanState, instantiator: Instantiator, viaScheduler: () => unknown) {
  const writer = new CodeWriter(instantiator);
  const generated = writer.compile(root);
  if (!generated || !writer.needsRequest) return generated as (() => unknown) | undefined;
  const { requests } = instantiator;
  const suppliedSlots = [...writer.suppliedSlots];
  return () => {
    const scope = requests.current();
    if (scope === undefined || !scope.open || scope.lifetime?.busy) return viaScheduler();
    const slots = scope.instances;
    for (let index = 0; index < suppliedSlots.length; index++)
      if (slots[suppliedSlots[index]!] === undefined) return viaScheduler();
    return generated(slots);
  };
}

/** Classes, field names and values reach the code as constants, never as text. */
class CodeWriter {
  needsRequest = false;
  readonly suppliedSlots = new Set<number>();
  readonly #lines: string[] = [];
  readonly #constants: unknown[] = [];
  /** For each step in the code, how to wrap what it throws. The variable `step` holds the index of the running one. */
  readonly #wrappers: ((cause: unknown) => unknown)[] = [];
  #instances = 0;
  #compilable = true;

  constructor(private readonly instantiator: Instantiator) {}

  compile(root: BeanState): Generated | undefined {
    const result = this.#value({ bean: root, instance: undefined }, []);
    if (!this.#compilable) return undefined;
    const onError = `catch (cause) { throw ${this.#constant(this.#wrappers)}[step](cause); }`;
    const body = `let step = 0; try {\n${this.#lines.join('\n')}\nreturn ${result}; } ${onError}`;
    // V8 folds a closure's constants into optimised code, which it does not do with parameters.
    const declarations = this.#constants.map((_, index) => `const c${index} = constants[${index}];`).join('\n');
    const source = `${declarations}\nreturn function generatedWiring(slots) { ${body} };`;
    return compileFunction<(constants: unknown[]) => Generated>(['constants'], source)?.(this.#constants);
  }

  /** Writes the code that makes the dependency, and gives the expression that holds it. */
  #value({ bean, instance }: Dependency, above: readonly BeanState[]): string {
    if (!bean || bean.ready) return this.#constant(bean ? bean.instance : instance);
    const { definition, plan, scope, slot } = bean;
    this.needsRequest ||= scope === 'request';
    if (definition.source.form === 'supplied') {
      this.suppliedSlots.add(slot);
      return `slots[${slot}]`;
    }
    const { source } = definition;
    const isPlainClass = source === CLASS_SOURCE && plan.hooks === NO_HOOKS && !bean.wantsInjectionPoint;
    const isPlain =
      (scope === 'prototype' || scope === 'request') && (isPlainClass || source.isList === true || bean.isLive);
    this.#compilable &&= isPlain && !bean.handedOutEarly && !above.includes(bean) && this.#instances < MOST_INSTANCES;
    if (!this.#compilable) return '';

    const { host } = this.instantiator;
    const lines = this.#lines;
    const chain = [...above, bean];
    const path = chain
      .filter((each, index) => chain[index - 1]?.definition.inner !== each.definition)
      .map(({ name }) => name);
    const made = `v${this.#instances++}`;
    lines.push(scope === 'request' ? `let ${made} = slots[${slot}]; if (${made} === undefined) {` : `let ${made};`);
    const args = plan.args.map((arg) => this.#value(arg, chain));
    this.#beginStep((cause) => beanFailed(isPlainClass ? 'The constructor' : 'The factory', path, cause));
    if (!isPlainClass) {
      lines.push(`${made} = ${this.#constant(source)}.create(${this.#constant(definition)}, [${args.join(', ')}]);`);
      if (source === LIVE_SOURCE) {
        this.#beginStep((cause) => cause);
        lines.push(`${this.#constant((value: unknown) => host.checkGiven(definition.name, value))}(${made});`);
      }
      return made;
    }
    lines.push(`${made} = new ${this.#constant(definition.type)}(${args.join(', ')});`);
    const prepare = host.preparerFor(definition);
    if (prepare) lines.push(`${this.#constant(prepare)}(${made});`);
    // Stored before its fields are made, since their constructors may fetch it.
    if (scope === 'request') lines.push(`slots[${slot}] = ${made}; try {`);
    // As in the scheduler, which fields are undefined is decided before any is set: a setter may fill another field.
    for (const [index, { byName, field }] of plan.fields.entries())
      if (byName) lines.push(`const ${made}_${index} = ${made}[${this.#constant(field)}];`);
    for (const [index, field] of plan.fields.entries()) {
      lines.push(field.byName ? `if (${made}_${index} === undefined) {` : '{');
      this.#setField(made, field, field.live ? 'undefined' : this.#value(field, chain), path);
      lines.push('}');
    }
    if (this.instantiator.observers.length > 0) this.#observe(made, bean, path);
    if (scope === 'request') lines.push(`} catch (cause) { slots[${slot}] = undefined; throw cause; } }`);
    return made;
  }

  #observe(made: string, bean: BeanState, path: readonly string[]): void {
    const { instantiator } = this;
    const { requests } = instantiator;
    const observe = (instance: object): void =>
      instantiator.callObservers(bean, instance, requests.lifetimeFor(requests.current()), () => path);
    this.#beginStep((cause) => cause);
    this.#lines.push(`${this.#constant(observe)}(${made});`);
  }

  #setField(target: string, dependency: FieldDependency, value: string, path: readonly string[]): void {
    const { field, live } = dependency;
    if (live || field === '__proto__') {
      const set = (object: object, instance: unknown): void =>
        this.instantiator.setField(object, dependency, { instance }, () => path);
      this.#beginStep((cause) => cause);
      this.#lines.push(`${this.#constant(set)}(${target}, ${value});`);
    } else {
      this.#beginStep((cause) => cannotSet(field, path, cause));
      this.#lines.push(`${target}[${this.#constant(field)}] = ${value};`);
    }
  }

  #beginStep(wrap: (cause: unknown) => unknown): void {
    this.#lines.push(`step = ${this.#wrappers.push(wrap) - 1};`);
  }

  #constant(value: unknown): string {
    return `c${this.#constants.push(value) - 1}`;
  }
}
