// The lines that tell the advice decorators, and `Call`, which methods each pointcut selects.
import type { Class } from '../../index.js';
import type { SelectedMethod, WiredPointcut } from '../../internal.js';
import { groupBy } from '../../support/lookups.js';
import { alwaysThrows } from './class-statements.js';
import type { References } from './references.js';
import { block, quoted, union } from './syntax.js';

/** For a `Call`. The compiler's time for a call on a union grows much faster than the union. */
const MOST_METHODS = 200;

export async function adviceChecks(pointcuts: readonly WiredPointcut[], references: References): Promise<string[][]> {
  const instanceOf = async (type: Class | undefined): Promise<string> => {
    const reference = type && !references.isAmbiguous(type) && (await references.to(type));
    return reference ? `${reference}.prototype` : 'unknown';
  };
  const groupOf = async (methods: readonly SelectedMethod[]): Promise<string> => {
    const [{ bean, type, name, signature, exact }] = methods as [SelectedMethod];
    const owner = signature.slice(0, -name.length).replace(/\.$/, '');
    const names = union(methods.map((method) => method.name));
    return `    | [${await instanceOf(type)}, ${quoted(bean)}, ${quoted(owner)}, ${names}, ${exact}]`;
  };
  const entries = await Promise.all(
    pointcuts.map(async ({ text, aspects, selected }) => {
      const seen = new Set(await Promise.all(aspects.map(instanceOf)));
      const groups = groupBy(selected, ({ bean, type }) => `${bean} ${type !== undefined}`);
      const lines = await Promise.all([...groups.values()].map(groupOf));
      return [`${quoted(text)}: [`, `    ${[...seen].sort().join(' | ')},`, ...lines.sort(), '  ];'].join('\n');
    }),
  );
  const wide = union(pointcuts.flatMap(({ text, selected }) => (selected.length > MOST_METHODS ? text : [])));
  const throwing = await Promise.all(
    pointcuts.flatMap(({ text, around }) =>
      around.map(async ({ aspect, name }) =>
        alwaysThrows(await references.declarationOf(aspect), name) ? `${name} ${text}` : [],
      ),
    ),
  );
  const members = Object.entries({ pointcuts: 'FoundPointcuts', wide, throwing: union(throwing.flat()) });
  const body = members.flatMap(([name, type]) => (type ? `${name}: ${type}` : [])).join('; ');
  return [
    block('interface FoundPointcuts', entries.sort()),
    block("declare module 'heddle'", [`interface Checks { ${body} }`]),
  ];
}
