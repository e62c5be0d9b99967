// Turns a recipe into a function: generated code where the process allows that, else closures that do the same.
import { compileFunction } from '../../meta/reflect/codegen.js';
import type { MemberName } from '../../meta/reflect/classes.js';
import { NONE } from '../definition/bean.js';
import { beanFailed } from '../errors.js';
import { cannotSet } from '../creation/instantiator.js';
import type { Ingredient, Plan } from './plan.js';
import type { Requests } from '../scope/request-scope.js';

/** Makes an instance, given the active request's instances if it needs them. */
type Maker = (slots: unknown[]) => unknown;

/** `build` is the builder's way, for a request that is missing, over, short of a value or busy with other builds. */
export function shortcutFor({ root, suppliedSlots }: Plan, requests: Requests, build: () => unknown): () => unknown {
  const make = generatedMaker(root) ?? closureMaker(root);
  if (!suppliedSlots) return make as () => unknown;
  return () => {
    const scope = requests.current();
    if (scope === undefined || !scope.open || scope.lifetime?.busy) return build();
    const slots = scope.instances;
    for (let index = 0; index < suppliedSlots.length; index++)
      if (slots[suppliedSlots[index]!] === undefined) return build();
    return make(slots);
  };
}

/** One function for the whole graph. Classes, field names and values reach it as constants, never as text. */
function generatedMaker(root: Ingredient): Maker | undefined {
  const constants: unknown[] = [];
  const constant = (value: unknown): string => `c${constants.push(value) - 1}`;
  /** For each place in the code, how to report what is thrown there. */
  const reports: ((cause: unknown) => unknown)[] = [];
  const at = (report: (cause: unknown) => unknown): string => `at = ${reports.push(report) - 1};`;
  const lines: string[] = [];
  let variables = 0;

  /** Writes the code that makes it, and gives the expression that holds it. */
  function emit(ingredient: Ingredient): string {
    if ('constant' in ingredient) return constant(ingredient.constant);
    if ('suppliedSlot' in ingredient) return `slots[${ingredient.suppliedSlot}]`;
    const { bean, path, prepare } = ingredient;
    const made = `v${variables++}`;
    const shared = bean.scope === 'request';
    lines.push(shared ? `let ${made} = slots[${bean.slot}]; if (${made} === undefined) {` : `let ${made};`);
    const args = ingredient.args.map(emit);
    lines.push(at((cause) => beanFailed('The constructor', path, cause)));
    lines.push(`${made} = new ${constant(bean.type)}(${args.join(', ')});`);
    if (prepare) lines.push(`${constant(prepare)}(${made});`);
    // Stored before its fields are made, since their constructors may fetch it.
    if (shared) lines.push(`slots[${bean.slot}] = ${made}; try {`);
    for (const each of ingredient.fields) {
      const field = constant(each.field);
      lines.push(each.byName ? `if (${made}[${field}] === undefined) {` : '{');
      const setting =
        'accessor' in each
          ? `Object.defineProperty(${made}, ${field}, ${constant(each.accessor)});`
          : `${made}[${field}] = ${emit(each.value)};`;
      lines.push(`${at((cause) => cannotSet(each.field, path, cause))} ${setting} }`);
    }
    if (shared) lines.push(`} catch (cause) { slots[${bean.slot}] = undefined; throw cause; } }`);
    return made;
  }

  const result = emit(root);
  const body = `let at = 0; try {\n${lines.join('\n')}\nreturn ${result}; } catch (cause) { throw ${constant(reports)}[at](cause); }`;
  // As constants of the closure, unlike parameters, they are folded into the optimised code.
  const declarations = constants.map((_, index) => `const c${index} = constants[${index}];`).join('\n');
  const source = `${declarations}\nreturn function shortcut(slots) { ${body} };`;
  return compileFunction<(constants: unknown[]) => Maker>(['constants'], source)?.(constants);
}

function closureMaker(ingredient: Ingredient): Maker {
  if ('constant' in ingredient) return () => ingredient.constant;
  if ('suppliedSlot' in ingredient) return (slots) => slots[ingredient.suppliedSlot];
  const { bean, path, prepare } = ingredient;
  const type = bean.type as new (...args: unknown[]) => Record<MemberName, unknown>;
  const args = ingredient.args.map(closureMaker);
  const fields = ingredient.fields.map((each) => ({
    field: each.field,
    byName: each.byName,
    make: 'value' in each ? closureMaker(each.value) : undefined,
    accessor: 'accessor' in each ? each.accessor : undefined,
  }));

  const construct = (slots: unknown[]): Record<MemberName, unknown> => {
    const values = args.length === 0 ? NONE : args.map((make) => make(slots));
    let made;
    try {
      made = values.length === 0 ? new type() : new type(...values);
    } catch (cause) {
      throw beanFailed('The constructor', path, cause);
    }
    prepare?.(made);
    return made;
  };
  const wire = (made: Record<MemberName, unknown>, slots: unknown[]): unknown => {
    for (const { field, byName, make, accessor } of fields) {
      if (byName && made[field] !== undefined) continue;
      const value = make?.(slots);
      try {
        if (accessor) Object.defineProperty(made, field, accessor);
        else made[field] = value;
      } catch (cause) {
        throw cannotSet(field, path, cause);
      }
    }
    return made;
  };
  if (bean.scope !== 'request') return (slots) => wire(construct(slots), slots);
  return (slots) => {
    if (slots[bean.slot] !== undefined) return slots[bean.slot];
    try {
      return wire((slots[bean.slot] = construct(slots)), slots);
    } catch (error) {
      slots[bean.slot] = undefined;
      throw error;
    }
  };
}
