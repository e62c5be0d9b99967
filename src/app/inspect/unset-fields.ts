// Finds fields that are read but that nothing seems to set. It is a guess, so only an inspection warns of them.
import { INJECTED } from '../../container/definition/decorators.js';
import type { Definition, ForeignClasses } from '../../container/definition/definition.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { about } from '../../errors/subjects.js';
import { listHooks } from '../../meta/metaclass/introspection.js';
import { ANNOTATION } from '../../meta/metadata/annotations.js';
import { ownFacts } from '../../meta/metadata/recording.js';
import { readClassSource } from '../../meta/reflect/class-source.js';
import { findDescriptor, lineage, nameOf, sourceOf } from '../../meta/reflect/classes.js';
import type { AppContext } from '../boot/context.js';

/** A search for the names that contain a field's visits every bean, so only the first warnings get one. */
const MOST_SEARCHES = 50;

/** @param known The faults and warnings so far. A field that one of them names is not reported again. */
export function unsetFieldWarnings(
  { registry, bridge, weaving }: AppContext,
  known: readonly HeddleError[],
): HeddleError[] {
  const reported = new Set(
    known.flatMap(({ message }) => message.match(/(?<=field )[\p{ID_Continue}$]+\.[\p{ID_Continue}$]+/gu) ?? []),
  );
  let searches = 0;
  return [...weaving.inspected].flatMap(([bean, instance]) =>
    unsetFields(bean, instance, bridge.classes).flatMap((field) => {
      const label = `${nameOf(bean.type!)}.${field}`;
      if (registry.knows(field) || reported.has(label)) return [];
      const searched = searches++ < MOST_SEARCHES ? registry.definitions : [];
      const longer = searched.filter(({ name }) => name.toLowerCase().includes(field.toLowerCase()));
      return about(
        new HeddleError('UNSET_FIELD', `The field ${label} is read, but nothing sets it and no bean has its name.`, {
          path: [bean.name],
          details: registry.isExcluded(field) ? registry.missing(field, { path: [] }).details : [],
          suggestions: [...new Set([...registry.namesNear(field), ...longer.map(({ name }) => name)])]
            .filter((name) => name !== bean.name)
            .slice(0, 3),
          hint: 'Name it like a bean, or use @Inject. If other code sets it, give it an initial value such as null.',
        }),
        { type: bean.type, member: field },
      );
    }),
  );
}

function unsetFields({ type, source, options }: Definition, instance: object, foreign: ForeignClasses): string[] {
  if (!type || !source.fromConstructor || options.autowire === false || foreign.injectedFields(type)) return [];
  const classes = lineage(type);
  const isUnset = (name: string): boolean => {
    const descriptor = findDescriptor(instance, name);
    if (!descriptor) return listHooks(type.prototype).length === 0;
    return 'value' in descriptor && descriptor.value === undefined;
  };
  // Most classes are cleared here, without being parsed.
  const mentioned = classes.flatMap((owner) => sourceOf(owner).match(/(?<=\bthis\.)[\p{ID_Continue}$]+/gu) ?? []);
  if (![...mentioned, ...Object.keys(instance)].some(isUnset)) return [];

  const sources = classes.map(readClassSource);
  if (sources.some((each) => each?.assignsUnknown)) return [];
  const decorated = classes.flatMap((owner) => [...ownFacts(INJECTED, owner), ...ownFacts(ANNOTATION, owner)]);
  const setElsewhere = new Set([...decorated.map(({ member }) => member), ...Object.keys(options.properties ?? {})]);
  return [...new Set(sources.flatMap((each) => [...(each?.reads ?? [])]))].filter(
    (name) =>
      isUnset(name) &&
      !setElsewhere.has(name) &&
      !sources.some((each) => each?.assigns.has(name)) &&
      // A superclass without source may set a name that the instance lacks so far.
      (Object.hasOwn(instance, name) || !sources.includes(undefined)),
  );
}
