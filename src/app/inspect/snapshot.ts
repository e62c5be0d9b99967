import { explainMethods, matcherFor } from '../explanations.js';
import { inheritanceWarnings } from '../../aop/analysis/unmatched.js';
import type { Subject } from '../../aop/join-point-table.js';
import { NONE, type Definition } from '../../container/definition/definition.js';
import { cyclesFrom } from '../../container/graph.js';
import type { HeddleError } from '../../errors/heddle-error.js';
import { about } from '../../errors/subjects.js';
import { nameOf, type Class } from '../../meta/reflect/classes.js';
import { distinct } from '../../support/faults.js';
import { AppContext } from '../boot/context.js';
import { runPhases } from '../boot/phases.js';
import { selectionOf } from '../boot/selection.js';
import { leavesOf } from '../settings/tree.js';
import { classesChangedBy, describeClass } from './classes.js';
import { DryBoot } from './dry-boot.js';
import { mangledNameWarnings } from './mangled-names.js';
import { unsetFieldWarnings } from './unset-fields.js';
import { unwovenGuardWarnings } from './unwoven-guards.js';
import type { InspectedBean, Inspection, InspectOptions } from './types.js';
import type { AppConfig } from '../types.js';

/** @param look Sees the app once it is linked, before its changes are undone. */
export async function takeSnapshot(
  config: AppConfig,
  options: InspectOptions,
  look?: (context: AppContext) => void,
): Promise<Inspection> {
  const warnings: HeddleError[] = [];
  const context = new AppContext(config, (warning) => warnings.push(warning));
  try {
    const dryBoot = new DryBoot(context, warnings);
    const enhanced = await classesChangedBy(context, () => runPhases(context, dryBoot));
    if (context.linked) {
      // Guesses, which a boot does not make. They never become faults under `strict`.
      warnings.push(...inheritedMethodWarnings(context));
      warnings.push(...unsetFieldWarnings(context, [...context.faults, ...warnings]));
      warnings.push(...mangledNameWarnings(context, [...context.faults, ...warnings]));
      warnings.push(...unwovenGuardWarnings(context));
      look?.(context);
    }
    const picture = context.linked
      ? describeApp(context, dryBoot, enhanced, options)
      : { beans: [], wovenClasses: [], bindings: [], removed: [], classes: [], cycles: [] };
    const { env } = context.config;
    const settings = leavesOf(context.config.settings).map(([path, value]) => ({
      key: path.join('.'),
      source: context.sourceOfSetting!(path),
      value,
    }));
    return { env, settings, faults: distinct(context.faults), warnings: distinct(warnings), ...picture };
  } finally {
    await context.close();
  }
}

function inheritedMethodWarnings({ weaving }: AppContext): HeddleError[] {
  const { advice, declarations, table } = weaving.weaver;
  const rows = table.rowsOf(table.advisable()).filter(({ unreachableBecause }) => !unreachableBecause);
  return [...inheritanceWarnings(advice.all, rows), ...declarations.rules.inheritanceWarnings(rows)];
}

function describeApp(
  context: AppContext,
  dryBoot: DryBoot,
  enhanced: Iterable<Class>,
  { pointcut }: InspectOptions,
): Pick<Inspection, 'beans' | 'wovenClasses' | 'bindings' | 'removed' | 'classes' | 'cycles'> {
  const { registry, weaving, domainClasses } = context;
  const beans = registry.definitions;
  const { wovenClasses } = weaving;
  const needs = new Map(beans.map((bean) => [bean, dryBoot.dependenciesOf(bean)]));
  const neededBy = new Map(beans.map((bean): [Definition, Definition[]] => [bean, []]));
  for (const [bean, needed] of needs) for (const other of needed) neededBy.get(other)!.push(bean);
  // Bad text is refused even where no bean has a method to try it on.
  const match = pointcut === undefined ? undefined : matcherFor(weaving.weaver.advice, pointcut);

  const methodsOf = (bean: Definition): InspectedBean['methods'] => {
    const definition = context.container.managingDefinition(bean);
    const subject = weaving.subjectOf(definition);
    return subject ? joinPointsOf(subject, weaving.inspected.get(definition)) : NONE;
  };
  const joinPointsOf = (subject: Subject, instance?: object): InspectedBean['methods'] => {
    const rows = weaving.weaver.table.of(subject, instance);
    if (!match) return explainMethods(rows, false, true);
    return explainMethods(rows, true, true).map((method, index) =>
      Object.assign(method, { match: match(rows[index]!) }),
    );
  };
  const unreachableIn = (bean: Definition) => weaving.unreachableIn(bean, weaving.inspected.get(bean));
  const fieldsOf = ({ undecorated: bean }: Definition) =>
    context.container.stateOf(bean).plan.fields.map(({ field }) => ({ type: bean.type, member: field }));
  const named = new Set(beans.map((bean) => context.container.managingDefinition(bean)));
  const types = new Set([...beans.flatMap(({ type }) => type ?? []), ...domainClasses, ...wovenClasses, ...enhanced]);
  return {
    beans: beans.map((bean) =>
      about(
        {
          name: bean.name,
          type: bean.type,
          kind: bean.kind,
          scope: bean.source.hosted?.scope ?? bean.scope,
          aliases: [...bean.aliases],
          form: bean.undecorated.source.form,
          lazy: bean.lazy,
          definedAt: bean.origin.where,
          dependencies: namesOf(needs.get(bean)!),
          dependents: namesOf(neededBy.get(bean)!),
          methods: methodsOf(bean),
          ...selectionOf(context.container, bean),
          ...unreachableIn(context.container.managingDefinition(bean)),
        },
        fieldsOf(bean),
      ),
    ),
    wovenClasses: wovenClasses.map((type) => ({
      ...weaving.explainClass(type),
      name: nameOf(type),
      aliases: NONE,
      form: 'class',
      lazy: false,
      definedAt: 'weaveClasses',
      methods: joinPointsOf(type),
    })),
    bindings: context.bridge
      .definitions()
      .filter((binding) => !named.has(binding))
      .map((binding) => ({ name: binding.name, type: binding.type, methods: methodsOf(binding) })),
    removed: registry.excluded.map(({ name, type, kind, scope, origin }) => ({
      name,
      type,
      kind,
      scope,
      definedAt: origin.where,
    })),
    classes: [...types].map((type) => describeClass(type, weaving.packages)),
    cycles: cyclesFrom(beans, (bean) => needs.get(bean)!).map((cycle) => namesOf(cycle).reverse()),
  };
}

function namesOf(beans: readonly Definition[]): string[] {
  return beans.map(({ name }) => name);
}
