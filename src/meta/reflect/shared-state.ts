// A process may hold several copies of Heddle: a library brings its own, or a test runner loads the modules again.
// They decorate and change the same classes, so they keep what they know of those classes in one place.
import { callSites } from './call-sites.js';

/** Raise it when the shape of anything that goes through `shared`, or of any decorator's fact, changes. */
const FORMAT = 1;

interface Store {
  /** The file of the first copy that used this format. */
  readonly file: string;
  readonly values: Map<string, unknown>;
}

// Every release must keep this key and the shape of `Store`, since it is how releases find each other.
const KEY = Symbol.for('heddle.copies');
if (!Object.hasOwn(globalThis, KEY)) Object.defineProperty(globalThis, KEY, { value: new Map() });
const stores = Reflect.get(globalThis, KEY) as Map<number, Store>;
if (!stores.has(FORMAT)) stores.set(FORMAT, { file: ownFile(), values: new Map() });
const { values } = stores.get(FORMAT)!;

/** The one value of this name for all copies. The first copy to ask makes it. */
export function shared<T>(name: string, make: () => T): T {
  if (!values.has(name)) values.set(name, make());
  return values.get(name) as T;
}

/** The files of the copies that keep their state in another format, and so share nothing with this one. */
export function copiesOfOtherFormats(): string[] {
  return [...stores].flatMap(([format, { file }]) => (format === FORMAT ? [] : [file]));
}

function ownFile(): string {
  return callSites(ownFile, 1)[0]?.getFileName() ?? 'an unknown file';
}
