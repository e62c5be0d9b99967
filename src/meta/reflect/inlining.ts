// Advice and interceptors get an object that describes the call. V8 can do without that object if it inlines them, and
// if the object is of a class made for that one method. A function that is not inlined would be slowed by so many classes.
import { sourceOf } from './classes.js';

/** Of source, without white space. V8 inlines functions up to a size in bytecode, which this stays below. */
const LONGEST_INLINED = 240;
const ONE_PARAMETER = /^[\w$\s]*\(\s*(\w+)\s*\)(?:\s*=>)?|^(\w+)\s*=>/;
/** Each of these can keep the parameter, or reach it without its name. */
const MAY_KEEP = /=>|\\u|\b(?:function|arguments|eval|yield|await)\b/;

/**
 * Whether `fn` is small, and uses its one parameter only to reach members. In doubt the answer is no.
 *
 * @param members A pattern for what may follow the parameter and its dot.
 */
export function isSmallReader(fn: unknown, members = ''): boolean {
  const source = typeof fn === 'function' ? sourceOf(fn) : '';
  const header = ONE_PARAMETER.exec(source);
  if (!header) return false;
  const code = source.slice(header[0].length);
  if (code.replaceAll(/\s/g, '').length > LONGEST_INLINED || MAY_KEEP.test(code)) return false;
  return !new RegExp(`\\b${header[1] ?? header[2]!}\\b(?!\\.(?:${members}))`).test(code);
}
