// What inversify's decorators record. inversify exports no reader for it, so the tests hold these keys to its releases.
import type { Class, MemberName } from '../../meta/reflect/classes.js';

export const CLASS_METADATA = '@inversifyjs/core/classMetadataReflectKey';

const MULTIPLE_INJECTION = 0;

interface Injection {
  readonly kind: number;
  readonly value?: unknown;
}

interface ClassMetadata {
  readonly constructorArguments: readonly (Injection | undefined)[];
  readonly properties: ReadonlyMap<MemberName, Injection>;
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

/** What the class's arguments and fields ask inversify for. */
export function injectionsOf(type: Class): { id: unknown; isMultiple: boolean }[] {
  const metadata = metadataOf(type);
  return [...(metadata?.constructorArguments ?? []), ...(metadata?.properties.values() ?? [])].flatMap((injection) => {
    if (injection?.value === undefined) return [];
    const { kind, value } = injection;
    // An object is a LazyServiceIdentifier.
    const id = typeof value === 'object' ? (value as { unwrap(): unknown }).unwrap() : value;
    return { id, isMultiple: kind === MULTIPLE_INJECTION };
  });
}
