import { invalid } from '../../errors/options.js';
import { decorator, factKey, ownFacts, type ClassDecorator } from './recording.js';
import { nameOf, type Class } from '../reflect/classes.js';

const PACKAGE = factKey<string>('package');

export function isPackageName(name: unknown): name is string {
  return typeof name === 'string' && (name === '' || !name.split('.').includes(''));
}

/** Names the package of a class, in place of the folder that it was scanned from. Subclasses do not inherit it. */
export function Package(name: string): ClassDecorator {
  if (!isPackageName(name)) throw invalid('The argument of @Package', 'a dotted name such as "billing.tax"', name);
  return decorator({ label: '@Package', key: PACKAGE, placements: ['class'] }, name);
}

/** The packages of classes as one app sees them: another may scan the same files from a different folder. */
export class Packages {
  readonly #scanned = new Map<Class, string>();

  assign(type: Class, name: string): void {
    this.#scanned.set(type, name);
  }

  /** Empty for a class in no package. */
  packageOf(type: Class): string {
    return ownFacts(PACKAGE, type)[0]?.value ?? this.#scanned.get(type) ?? '';
  }

  qualifiedName(type: Class): string {
    const prefix = this.packageOf(type);
    return prefix ? `${prefix}.${nameOf(type)}` : nameOf(type);
  }
}
