// Classes and modules may come from the user's own inversify. Those of 7 and 8 run on our copy of 8. Version 6 records
// its decorators in another place, where 8 would miss them in silence, so it is refused.
import { HeddleError } from '../../errors/heddle-error.js';
import { invalid } from '../../errors/options.js';
import { about } from '../../errors/subjects.js';
import { isObject, lineage, nameOf, type Class } from '../../meta/reflect/classes.js';

const V6_ARGUMENTS = 'inversify:tagged';
const V6_MEMBERS: readonly unknown[] = ['inversify:tagged_props', 'post_construct', 'pre_destroy'];

/** @param hasArguments Whether the option `inject` takes the place of what the constructor's decorators say. */
export function version6Fault(type: Class, hasArguments: boolean): HeddleError | undefined {
  const classes = lineage(type);
  for (let index = 0; index < classes.length; index++) {
    const owner = classes[index]!;
    const keys = Reflect.getOwnMetadataKeys(owner);
    if (keys.length === 0) continue;
    for (const key of keys) {
      const isLost = V6_MEMBERS.includes(key) || (key === V6_ARGUMENTS && owner === type && !hasArguments);
      if (isLost) return about(writtenFor6(`The class ${nameOf(type)}`), { type });
    }
  }
  return undefined;
}

/** For an entry of `modules` that has no `load`. */
export function moduleFault(where: string, value: unknown): HeddleError {
  const isVersion6 = isObject(value) && typeof Reflect.get(value, 'registry') === 'function';
  return isVersion6 ? writtenFor6(`The module at ${where}`) : invalid(where, 'an inversify ContainerModule', value);
}

function writtenFor6(what: string): HeddleError {
  return new HeddleError('INVERSIFY_UNUSABLE', `${what} is written for inversify 6, which Heddle does not support.`, {
    hint: 'Upgrade to inversify 7 or 8. Or keep your container, and register a factory that gets the object from it.',
  });
}
