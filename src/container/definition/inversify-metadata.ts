// What inversify's decorators record. inversify exports no reader for it, so the tests hold these keys to its releases.
import type { Class, MemberName } from '../../meta/reflect/classes.js';

export const CLASS_METADATA = '@inversifyjs/core/classMetadataReflectKey';

interface ClassMetadata {
  readonly constructorArguments: readonly unknown[];
  readonly properties: ReadonlyMap<MemberName, unknown>;
  readonly lifecycle: {
    readonly postConstructMethodNames: ReadonlySet<MemberName>;
    readonly preDestroyMethodNames: ReadonlySet<MemberName>;
  };
  readonly scope: 'Singleton' | 'Transient' | 'Request' | undefined;
}

function metadataOf(type: Class): ClassMetadata | undefined {
  return Reflect.getOwnMetadata(CLASS_METADATA, type);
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

export function preDestroyMethods(type: Class): Iterable<MemberName> {
  return metadataOf(type)?.lifecycle.preDestroyMethodNames ?? [];
}

/** The fields that inversify injects, if the class is written for it. */
export function inversifyFields(type: Class): ReadonlyMap<MemberName, unknown> | undefined {
  return needsInversify(type) ? metadataOf(type)!.properties : undefined;
}
