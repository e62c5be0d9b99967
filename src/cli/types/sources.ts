// The two things about a class that only its source tells.
import { IDENTIFIER } from './syntax.js';

/** `<T, U>` for a generic class. A second declaration needs the names, and may leave out the bounds and defaults. */
export function typeParameters(source: string, name: string): string {
  const opening = new RegExp(`\\bclass\\s+${literal(name)}\\s*<`).exec(source);
  if (!opening) return '';
  const names: string[] = [];
  let [depth, expectsName] = [1, true];
  const tokens = /\/\/.*|\/\*[^]*?\*\/|(['"`]).*?\1|=>|[\p{ID_Continue}$]+|\S/gu;
  for (const [token] of source.slice(opening.index + opening[0].length).matchAll(tokens)) {
    if ('<([{'.includes(token)) depth++;
    else if ('>)]}'.includes(token) && --depth === 0) break;
    else if (token === ',' && depth === 1) expectsName = true;
    else if (expectsName && IDENTIFIER.test(token) && !['const', 'in', 'out'].includes(token)) {
      names.push(token);
      expectsName = false;
    }
  }
  return `<${names.join(', ')}>`;
}

/** Whether the class has a `declare` for that member. Its text is taken to end where the next class starts. */
export function declaresByHand(source: string, name: string, member: string, isStatic: boolean): boolean {
  const classes = source.split(/^\s*(?:export\s+)?(?:default\s+|declare\s+)?(?:abstract\s+)?class\s+/m).slice(1);
  const text = classes.find((each) => new RegExp(`^${literal(name)}[\\s<{]`).test(each)) ?? '';
  const modifiers = isStatic ? 'static' : 'declare';
  return new RegExp(`\\b${modifiers}\\s+(?:readonly\\s+)?${literal(member)}\\s*[?:]`).test(text);
}

function literal(text: string): string {
  return text.replace(/[^\p{ID_Continue}]/gu, '\\$&');
}
