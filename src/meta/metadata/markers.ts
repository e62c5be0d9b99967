import { invalid } from '../../errors/options.js';
import { decorator, factKey, ownFacts, type ClassDecorator } from './recording.js';
import { isClass, lineage, type Class } from '../reflect/classes.js';
import { shared } from '../reflect/shared-state.js';

/** A base for markers that makes a mistaken `implements TheMarker` fail to compile: write `@Implements(TheMarker)`. */
export abstract class Marker {
  declare protected readonly useTheImplementsDecorator: never;
}

/** The `Marker` of each copy of Heddle. */
const markerBases = shared('markerBases', () => new WeakSet<Class>()).add(Marker);
const IMPLEMENTS = factKey<readonly Class[]>('implements');

/** Says that a class, or another marker, is of these types too: the run-time form of `implements`. */
export function Implements(...markers: readonly [Class, ...Class[]]): ClassDecorator {
  for (const marker of markers.length > 0 ? markers : [undefined]) {
    if (!isClass(marker)) {
      throw invalid('Each argument of @Implements', 'a class', marker, 'A circular import can leave one undefined.');
    }
  }
  return decorator({ label: '@Implements', key: IMPLEMENTS, placements: ['class'] }, markers);
}

/** `type`, then every superclass and marker above it, nearest first, without `Object` and `Marker`. */
export function supertypesOf(type: Class): Class[] {
  const found = new Set<Class>([type]);
  // A set's loop also visits what is added during it.
  for (const next of found) {
    for (const { value: markers } of ownFacts(IMPLEMENTS, next)) for (const marker of markers) found.add(marker);
    const parent = lineage(next)[1];
    if (parent && !markerBases.has(parent)) found.add(parent);
  }
  return [...found];
}
