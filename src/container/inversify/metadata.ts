// What inversify's decorators record. inversify exports no reader for it, so the tests hold these keys to its releases.
import type { LazyServiceIdentifier, ServiceIdentifier } from 'inversify';
import type { Class, MemberName } from '../../meta/reflect/classes.js';

const CLASS_METADATA = '@inversifyjs/core/classMetadataReflectKey';

const MULTIPLE_INJECTION = 0;

/** What one argument or field asks inversify for. */
export interface Injection {
  readonly id: ServiceIdentifier;
  readonly isMultiple: boolean;
  readonly optional: boolean;
  readonly name: MemberName | number | undefined;
  readonly tags: ReadonlyMap<MemberName | number, unknown>;
}

interface ElementMetadata extends Omit<Injection, 'id' | 'isMultiple'> {
  readonly kind: number;
  readonly value?: ServiceIdentifier | LazyServiceIdentifier;
}

interface ClassMetadata {
  readonly constructorArguments: readonly (ElementMetadata | undefined)[];
  readonly properties: ReadonlyMap<MemberName, ElementMetadata>;
  readonly lifecycle: {
    postConstructMethodNames: ReadonlySet<MemberName>;
    preDestroyMethodNames: ReadonlySet<MemberName>;
    /** Early releases of inversify 7 record these in place of the sets. */
    readonly postConstructMethodName?: MemberName;
    readonly preDestroyMethodName?: MemberName;
  };
  readonly scope: 'Singleton' | 'Transient' | 'Request' | undefined;
}

/** Also adds to an older record what inversify 8 expects. Each class passes through here before inversify builds it. */
function metadataOf(type: Class): ClassMetadata | undefined {
  const metadata: ClassMetadata | undefined = Reflect.getOwnMetadata(CLASS_METADATA, type);
  if (!metadata) return undefined;
  const { lifecycle } = metadata;
  const setOf = (name: MemberName | undefined) => new Set(name === undefined ? [] : [name]);
  lifecycle.postConstructMethodNames ??= setOf(lifecycle.postConstructMethodName);
  lifecycle.preDestroyMethodNames ??= setOf(lifecycle.preDestroyMethodName);
  return metadata;
}

/** Whether the class asks for something that only inversify can give. */
export function needsInversify(type: Class): boolean {
  const metadata = metadataOf(type);
  if (!metadata) return false;
  const { constructorArguments, properties, lifecycle } = metadata;
  const hooks = lifecycle.postConstructMethodNames.size + lifecycle.preDestroyMethodNames.size;
  return constructorArguments.length + properties.size + hooks > 0;
}

export function injectableScope(type: Class): ClassMetadata['scope'] {
  return metadataOf(type)?.scope;
}

export function postConstructMethods(type: Class): Iterable<MemberName> {
  return metadataOf(type)?.lifecycle.postConstructMethodNames ?? [];
}

export function preDestroyMethods(type: Class): Iterable<MemberName> {
  return metadataOf(type)?.lifecycle.preDestroyMethodNames ?? [];
}

/** The fields that inversify injects, if the class is written for it. */
export function inversifyFields(type: Class): ReadonlyMap<MemberName, unknown> | undefined {
  return needsInversify(type) ? metadataOf(type)!.properties : undefined;
}

/** What each argument and field of the class asks inversify for: nothing, if it is `@unmanaged` or has no decorator. */
export function injectionsOf(type: Class) {
  const { constructorArguments = [], properties = [] } = metadataOf(type) ?? {};
  return {
    args: Array.from(constructorArguments, injectionIn),
    fields: Array.from(properties, ([field, element]) => [field, injectionIn(element)] as const),
  };
}

/** The same as one list. */
export function allInjectionsOf(type: Class): Injection[] {
  const { args, fields } = injectionsOf(type);
  return [...args, ...fields.map(([, injection]) => injection)].filter((each) => each !== undefined);
}

function injectionIn(element: ElementMetadata | undefined): Injection | undefined {
  if (element?.value === undefined) return undefined;
  const { kind, value, optional, name, tags } = element;
  const id = typeof value === 'object' ? value.unwrap() : value;
  return { id, isMultiple: kind === MULTIPLE_INJECTION, optional, name, tags };
}
