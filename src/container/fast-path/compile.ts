// Generates one function from a recipe. interpret.ts takes the same steps where the process forbids that.
import { compileFunction } from '../../support/codegen.js';
import type { ClassRecipe, ComputedRecipe, Maker, Recipe, Wrap } from './recipe.js';

export function compile(recipe: Recipe): Maker | undefined {
  return new CodeWriter().compile(recipe);
}

const AS_THROWN: Wrap = (cause) => cause;

/** Classes, field names and values reach the code as constants, never as text. */
class CodeWriter {
  readonly #lines: string[] = [];
  readonly #constants: unknown[] = [];
  /** For each step in the code, how to wrap what it throws. The variable `step` holds the index of the running one. */
  readonly #wrappers: Wrap[] = [];
  #variables = 0;

  compile(root: Recipe): Maker | undefined {
    const result = this.#value(root);
    const onError = `catch (cause) { throw ${this.#constant(this.#wrappers)}[step](cause); }`;
    const body = `let step = 0; try {\n${this.#lines.join('\n')}\nreturn ${result}; } ${onError}`;
    // V8 folds a closure's constants into optimised code, which it does not do with parameters.
    const declarations = this.#constants.map((_, index) => `const c${index} = constants[${index}];`).join('\n');
    const source = `${declarations}\nreturn function generatedWiring(slots) { ${body} };`;
    return compileFunction<(constants: unknown[]) => Maker>(['constants'], source)?.(this.#constants);
  }

  /** Writes the code that follows the recipe, and gives the expression that holds the result. */
  #value(recipe: Recipe): string {
    if (recipe.kind === 'constant') return this.#constant(recipe.value);
    if (recipe.kind === 'supplied') return `slots[${recipe.slot}]`;
    const made = `v${this.#variables++}`;
    if (recipe.kind === 'computed') this.#compute(made, recipe);
    else this.#construct(made, recipe);
    return made;
  }

  #compute(made: string, { args, create, wrap, check }: ComputedRecipe): void {
    const values = args.map((arg) => this.#value(arg));
    this.#step(wrap, `const ${made} = ${this.#constant(create)}([${values.join(', ')}]);`);
    if (check) this.#step(AS_THROWN, `${this.#constant(check)}(${made});`);
  }

  #construct(made: string, { slot, type, args, prepare, wrap, fields, observe }: ClassRecipe): void {
    const lines = this.#lines;
    lines.push(slot === undefined ? `let ${made};` : `let ${made} = slots[${slot}]; if (${made} === undefined) {`);
    const values = args.map((arg) => this.#value(arg));
    this.#step(wrap, `${made} = new ${this.#constant(type)}(${values.join(', ')});`);
    if (prepare) lines.push(`${this.#constant(prepare)}(${made});`);
    if (slot !== undefined) lines.push(`slots[${slot}] = ${made}; try {`);
    for (const [index, { byName, field }] of fields.entries())
      if (byName) lines.push(`const ${made}_${index} = ${made}[${this.#constant(field)}];`);
    for (const [index, each] of fields.entries()) {
      lines.push(each.byName ? `if (${made}_${index} === undefined) {` : '{');
      const value = this.#value(each.value);
      if (each.define) this.#step(each.wrap, `${this.#constant(each.define)}(${made}, ${value}); }`);
      else this.#step(each.wrap, `${made}[${this.#constant(each.field)}] = ${value}; }`);
    }
    if (observe) this.#step(AS_THROWN, `${this.#constant(observe)}(${made});`);
    if (slot !== undefined) lines.push(`} catch (cause) { slots[${slot}] = undefined; throw cause; } }`);
  }

  #step(wrap: Wrap, code: string): void {
    this.#lines.push(`step = ${this.#wrappers.push(wrap) - 1};`, code);
  }

  #constant(value: unknown): string {
    return `c${this.#constants.push(value) - 1}`;
  }
}
