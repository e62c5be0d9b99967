// The mode in which an inspection runs the boot's phases: it constructs one of each class, and starts nothing.
import { NONE, type Definition } from '../../container/definition/definition.js';
import { beanFailed, cannotSet } from '../../container/errors.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { about, subjectsOf } from '../../errors/subjects.js';
import { findDescriptor, type MemberName } from '../../meta/reflect/classes.js';
import type { AppContext } from '../boot/context.js';
import type { BootMode, Unstarted } from '../boot/phases.js';
import { bootstrapBean, hooklessFault } from '../boot/steps.js';

export class DryBoot implements BootMode {
  readonly starts = false;
  /** Every definition that has had its turn, with the beans that inversify would give it. */
  readonly #visited = new Map<Definition, readonly Definition[]>();

  constructor(
    private readonly context: AppContext,
    private readonly warnings: HeddleError[],
  ) {}

  async construct(): Promise<Unstarted> {
    const { context } = this;
    const { registry, bridge, container, weaving } = context;
    for (const bean of registry.definitions) await this.#useStandIn(bean.undecorated);
    const atBoot = new Set([...context.eagerSingletons(), ...this.#bootstrapClasses()]);
    // A set's loop also visits what is added during it.
    for (const bean of atBoot) {
      this.#construct(container.managingDefinition(bean));
      for (const needed of this.dependenciesOf(bean)) if (needed.scope !== 'request') atBoot.add(needed);
    }
    // A real boot checks the pointcuts now, so the arrow-function fields of beans that are built later do not count.
    const unmatched = weaving.weaver.unmatched();
    for (const bean of [...registry.definitions, ...bridge.definitions()]) this.#construct(bean.undecorated);
    context.addFaults(container.checkGraph());
    const built = [...atBoot].map((bean) => container.managingDefinition(bean));
    return { unmatched, unseen: built.find((bean) => bean.source.managed && !weaving.inspected.has(bean)) };
  }

  mayBeFault(fault: HeddleError, doubt: string): void {
    const { code, summary, path, details, suggestions, hint } = fault;
    const more = { path, details: [...details, `${doubt}; if not, this is a fault.`], suggestions, hint };
    this.warnings.push(about(new HeddleError(code, summary, more), subjectsOf(fault)));
  }

  dependenciesOf(bean: Definition): Definition[] {
    const { container } = this.context;
    const fromInversify = this.#visited.get(container.managingDefinition(bean)) ?? NONE;
    return [...new Set([...fromInversify, ...container.dependenciesOf(bean)])];
  }

  /** A factory is never called, but its definition may offer an object that has the same methods. */
  async #useStandIn(bean: Definition): Promise<void> {
    const { standIn } = bean.options;
    const { instantiator, stateOf } = this.context.container;
    if (!standIn) return;
    try {
      const instance = await standIn();
      instantiator.prepareInstance(stateOf(bean), instance);
      this.context.weaving.inspected.set(bean, instance);
    } catch (cause) {
      this.context.addFaults([beanFailed('The stand-in', [bean.name], cause)]);
    }
  }

  #bootstrapClasses(): Definition[] {
    return this.context.entries('bootstrap').flatMap((entry) => {
      const bean = bootstrapBean(entry);
      if (!bean) return [];
      this.#construct(bean);
      const instance = this.context.weaving.inspected.get(bean);
      const fault = instance && hooklessFault(entry, instance);
      if (fault) this.context.faults.push(about(fault, { type: bean.type }));
      return bean;
    });
  }

  #construct(bean: Definition): void {
    if (this.#visited.has(bean)) return;
    const { bridge, container, faults } = this.context;
    const wants = bridge.dependenciesOf(bean);
    this.#visited.set(bean, wants.beans);
    const builtLater = (bean.lazy || !bean.singleton) && this.context.entries('bootstrap').length > 0;
    if (builtLater) for (const fault of wants.missing) this.mayBeFault(fault, 'A bootstrap step may bind it');
    else faults.push(...wants.missing);
    for (const fault of wants.unfit) this.mayBeFault(fault, 'A binding may depend on who asks');
    if (!bean.type || !bean.source.fromConstructor) return;

    const run = container.dryRun([bean], true);
    faults.push(...run.faults);
    this.warnings.push(...run.warnings);
    const instance = run.instances.get(bean);
    if (!instance) return;
    this.context.weaving.inspected.set(bean, instance);
    for (const { field } of container.stateOf(bean).plan.fields) {
      if (isReadOnly(instance, field))
        faults.push(
          about(cannotSet(field, [bean.name], new TypeError('It is read-only.')), { type: bean.type, member: field }),
        );
    }
  }
}

function isReadOnly(instance: object, field: MemberName): boolean {
  const descriptor = findDescriptor(instance, field);
  if (descriptor && !('value' in descriptor)) return descriptor.set === undefined;
  return descriptor?.writable === false || (!Object.hasOwn(instance, field) && !Object.isExtensible(instance));
}
