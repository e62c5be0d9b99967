// A host is another container, such as Nest's, that the app runs inside. It makes, wires and closes its own objects.
// The app knows them as beans, and puts their advice on their classes, since it never sees them being made.
import type { ClassHost } from '../../aop/weaving/shared-classes.js';
import { Definition, NONE, type InstanceSource, type Scope } from '../../container/definition/definition.js';
import type { Registry } from '../../container/definition/registry.js';
import type { HeddleError } from '../../errors/heddle-error.js';
import { isObject, type Class } from '../../meta/reflect/classes.js';

/** The key of the host in a config, and on an app. */
export const HOST = Symbol.for('heddle.host');

export interface HostedBean {
  readonly name: string;
  readonly type: Class | undefined;
  /** The class that it is asked for by, if it is not of that class. */
  readonly replaces: Class | undefined;
  readonly form: 'class' | 'factory' | 'value';
  readonly scope: Scope;
  /** For people. */
  readonly where: string;
  readonly dependencies: readonly string[];
  /** Asked at each use. */
  get(): unknown;
}

export interface Host extends ClassHost {
  /** Asked once, when the app's own beans have their names. */
  beans(isTaken: (name: string) => boolean): readonly HostedBean[];
  /** Whether one of its beans has that name, also one that came after the boot. */
  has(name: string): boolean;
  /** The classes to weave, as far as they are known by now. */
  classes(): readonly Class[];
  /** A fault for each bean whose dependencies cannot be read, so that no rule on them holds by default. */
  unknownDependencies(): HeddleError[];
}

export function hostIn(configOrApp: unknown): Host | undefined {
  return isObject(configOrApp) ? (Reflect.get(configOrApp, HOST) as Host | undefined) : undefined;
}

/** To the container each is a live bean, so neither boot has to wait for the other. */
export function registerHosted(host: Host, registry: Registry, bootOrder: number): void {
  for (const bean of host.beans((name) => registry.knows(name))) {
    const source: InstanceSource = {
      form: bean.form,
      managed: false,
      computedAtEachUse: true,
      hosted: bean,
      signature: () => ({ specs: NONE, required: 0 }),
      create: () => bean.get(),
    };
    const origin = { where: bean.where, bootOrder, plugin: undefined };
    registry.add(new Definition({ name: bean.name, source, origin, type: bean.type, scope: 'prototype' }));
  }
}
