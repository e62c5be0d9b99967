// A boot that starts nothing. It tells what must fail from what only a real boot can decide.
import { NONE, type Bean } from '../../container/definition/bean.js';
import { checkGraph } from '../../container/definition/graph-checks.js';
import { dryRun } from '../../container/creation/dry-run.js';
import { cannotSet } from '../../container/creation/instantiator.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { findDescriptor, type MemberName } from '../../meta/reflect/classes.js';
import type { Assembly } from '../boot/context.js';
import { bootstrapBean, hooklessFault } from '../boot/bootstrap-steps.js';
import { inversifyWants } from './inversify.js';

export class Rehearsal {
  /** One of each class that could be constructed, by its definition. */
  readonly instances = new Map<Bean, object>();
  readonly #lenders: ReadonlyMap<Bean, Bean>;
  /** Every definition that has had its turn, with the beans that inversify would give it. */
  readonly #visited = new Map<Bean, readonly Bean[]>();

  constructor(
    private readonly assembly: Assembly,
    private readonly warnings: HeddleError[],
  ) {
    const borrowed = assembly.registry.beans.filter(({ form }) => form === 'borrowed');
    this.#lenders = new Map(borrowed.map((bean) => [bean, assembly.bridge.lenderOf(bean)]));
  }

  run(): this {
    const { assembly } = this;
    const { registry, faults, advising } = assembly;
    const atBoot = new Set([...assembly.eagerSingletons(), ...this.#bootstrapClasses()]);
    // A set's loop also visits what is added during it.
    for (const bean of atBoot) {
      this.#construct(this.definitionOf(bean));
      for (const needed of this.dependenciesOf(bean)) if (needed.scope !== 'request') atBoot.add(needed);
    }
    // The boot judges pointcuts before any other bean has shown its arrow-function fields.
    const unmatched = advising.weaver.unmatched();
    const definitions = [...registry.beans, ...assembly.bridge.definitions()];
    for (const bean of definitions) this.#construct(bean);
    for (const fault of checkGraph(registry.beans)) faults.push(fault);

    const unseen = [...atBoot].map((bean) => this.definitionOf(bean)).find((bean) => this.#isUnseen(bean));
    const bootstraps = assembly.entries('bootstrap').length > 0;
    const mayMatch = unseen ? `The object made for "${unseen.name}" may have a method that it matches` : undefined;
    for (const fault of unmatched) {
      this.#report(fault, mayMatch ?? (bootstraps ? 'A bootstrap step may add a method that it matches' : undefined));
    }
    for (const fault of advising.weaver.finishBoot()) {
      if (fault.code === 'POINTCUT_UNMATCHED') continue;
      const mayBeWoven = bootstraps && fault.code === 'ANNOTATION_UNADVISED';
      this.#report(fault, mayBeWoven ? 'A bootstrap step may weave that advice' : undefined);
    }
    for (const warning of advising.weaver.warnings()) this.warnings.push(warning);
    return this;
  }

  /** The definition that does the work for `bean`. */
  definitionOf(bean: Bean): Bean {
    return this.#lenders.get(bean) ?? bean;
  }

  dependenciesOf(bean: Bean): Bean[] {
    const definition = this.definitionOf(bean);
    return [...new Set([...(this.#visited.get(definition) ?? NONE), ...definition.dependencies()])];
  }

  #bootstrapClasses(): Bean[] {
    return this.assembly.entries('bootstrap').flatMap((entry) => {
      const bean = bootstrapBean(entry);
      if (!bean) return [];
      this.#construct(bean);
      const instance = this.instances.get(bean);
      const fault = instance && hooklessFault(entry, instance);
      if (fault) this.assembly.faults.push(fault);
      return bean;
    });
  }

  #construct(bean: Bean): void {
    if (this.#visited.has(bean)) return;
    const { registry, bridge, container, faults } = this.assembly;
    const wants = inversifyWants(bean, registry, bridge);
    this.#visited.set(bean, wants.beans);
    for (const fault of wants.missing) this.#report(fault, this.#mayBeBound(bean));
    for (const fault of wants.unfit) this.#report(fault, 'A binding may depend on who asks');
    if (!bean.type || (bean.form !== 'class' && bean.form !== 'adopted')) return;

    const run = dryRun([bean], container.instances);
    faults.push(...run.faults);
    this.warnings.push(...run.warnings);
    const instance = run.instances.get(bean);
    if (!instance) return;
    this.instances.set(bean, instance);
    for (const { field } of bean.fields ?? NONE) {
      if (isReadOnly(instance, field)) faults.push(cannotSet(field, [bean.name], new TypeError('It is read-only.')));
    }
    // Advice finds its bean here, so that a method which the bean lacks is found out.
    if (bean.singleton) Object.assign(bean, { instance, ready: true });
  }

  #mayBeBound(bean: Bean): string | undefined {
    const bindsLater = (bean.lazy || !bean.singleton) && this.assembly.entries('bootstrap').length > 0;
    return bindsLater ? 'A bootstrap step may bind it' : undefined;
  }

  /** Whether a boot would advise an object that this has not seen. */
  #isUnseen(bean: Bean): boolean {
    return bean.makesInstances && !this.instances.has(bean);
  }

  /** With a `doubt`, the fault is a warning. */
  #report(fault: HeddleError, doubt: string | undefined): void {
    if (doubt === undefined) return void this.assembly.faults.push(fault);
    const { code, summary, path, suggestions, hint } = fault;
    const details = [...fault.details, `${doubt}; if not, this is a fault.`];
    this.warnings.push(new HeddleError(code, summary, { path, details, suggestions, hint }));
  }
}

function isReadOnly(instance: object, field: MemberName): boolean {
  const descriptor = findDescriptor(instance, field);
  if (descriptor && !('value' in descriptor)) return descriptor.set === undefined;
  return descriptor?.writable === false || (!Object.hasOwn(instance, field) && !Object.isExtensible(instance));
}
