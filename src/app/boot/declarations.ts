// The boot's work on the options `pointcuts`, `annotate`, `introduce` and `rules`.
import type { TypedBean } from '../../aop/rules/rule-set.js';
import type { Definition } from '../../container/definition/definition.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { readClassSource } from '../../meta/reflect/class-source.js';
import { classOf, lineage, nameOf, type Class } from '../../meta/reflect/classes.js';
import { isPlainObject } from '../../support/values.js';
import { oncePer } from '../../support/lookups.js';
import type { Entry } from '../config/read.js';
import { stepFailed } from '../errors.js';
import type { AppContext } from './context.js';
import { isAdvisable } from './weaving-adapter.js';

/** Comes before the advice is linked, since advice refers to these. */
export function readPointcuts({ config, weaving, app, faults }: AppContext): void {
  for (const source of config.sources) {
    // An environment's entry follows that of its app or plugin, and so replaces it.
    for (const { name, value, origin } of new Map(
      source.definitions('pointcuts').map((each) => [each.name, each]),
    ).values()) {
      faults.push(...weaving.weaver.declarations.addPointcut(name, value, origin.where, app));
    }
  }
}

/** Under `partial`, each may select nothing. */
function entriesOf(context: AppContext, option: 'annotate' | 'introduce' | 'rules'): Entry[] {
  return context.entries(option).map(({ value, origin }) => ({
    value: context.config.partial && isPlainObject(value) ? { ...value, optional: true } : value,
    origin,
  }));
}

export function readDeclarations(context: AppContext): void {
  const { declarations } = context.weaving.weaver;
  context.registry.definitions.forEach(({ undecorated: { name, type, source } }) => {
    if (source.givenAtRunTime && type) declarations.declareGiven(name, type, source.supplied ? 'supplied' : 'live');
  });
  for (const { value, origin } of entriesOf(context, 'annotate'))
    context.addFaults(declarations.addAnnotate(value, origin.where));
  for (const { value, origin } of entriesOf(context, 'rules'))
    context.addFaults(declarations.addRule(value, origin.where));
}

export function introduce(context: AppContext): void {
  const entries = entriesOf(context, 'introduce');
  if (entries.length === 0) return;
  const { weaving, changes, domainClasses } = context;
  // An overridden bean's class counts, so that a test's stand-in does not leave an entry with nothing to fit.
  const beans = context.allDefinitions().filter(isAdvisable);
  const candidates = [...new Set([...beans.flatMap(({ type }) => type ?? []), ...domainClasses])];
  for (const { value, origin } of entries) {
    let step = origin.where;
    try {
      const { mixin, override, types } = weaving.weaver.declarations.introduction(value, origin.where, candidates);
      for (const type of types.filter((each) => each !== mixin)) {
        step = `${origin.where}, on ${nameOf(type)},`;
        changes.metaClass(type).mixin(mixin, { override });
      }
    } catch (cause) {
      const isOwn = step === origin.where && cause instanceof HeddleError;
      context.addFaults([isOwn ? cause : stepFailed('ENHANCE_FAILED', step, cause)]);
    }
  }
}

/** Checks the rules on dependencies for every bean, and from then on for each new instance. */
export function verifyDependencies(context: AppContext): void {
  const { registry, bridge, container, weaving } = context;
  const { rules } = weaving.weaver.declarations;
  if (rules.dependencyRules.length === 0) return;
  context.addFaults(context.host?.unknownDependencies() ?? []);
  const typed = (bean: Definition, instance = container.stateOf(bean).instance): TypedBean & { bean: Definition } => {
    const type = (bean.source.sameClassEachTime ? undefined : classOf(instance)) ?? bean.type;
    // A factory's result answers to its declared type too.
    const types = [...new Set([type, bean.type, bean.source.hosted?.replaces])].flatMap((each) =>
      each ? weaving.weaver.finder.types.of(each) : [],
    );
    return { bean, name: bean.name, types };
  };
  const usedBy = (bean: Definition, instance: object | undefined, describe: (used: Definition) => TypedBean) => {
    const fields = instance ? container.dependenciesInFields(bean, instance) : [];
    const bound = bridge.dependenciesOf(container.managingDefinition(bean)).beans;
    return [...new Set([...container.dependenciesOf(bean), ...fields, ...bound])].map((used) =>
      describe(used.undecorated),
    );
  };

  const typedNow = oncePer((bean: Definition) => typed(bean));
  const beans = registry.definitions.map((bean) => typedNow(bean.undecorated));
  const blankOf = (bean: Definition) =>
    bean.source.sameClassEachTime && !container.stateOf(bean).plan.hooks ? blankInstance(bean.type!) : undefined;
  context.addFaults(rules.dependencyFaults(beans, ({ bean }) => usedBy(bean, blankOf(bean), typedNow)));
  const types = [...beans, ...registry.absent.map((bean) => typed(bean))].flatMap((each) => each.types);
  context.addFaults(rules.unfitPatterns('beans', types));
  for (const warning of rules.unfitPatterns('mayNotUse', types)) context.warn(warning);

  weaving.checkInstance = (bean, instance) => {
    const faults = rules.dependencyFaults([typed(bean, instance)], () => usedBy(bean, instance, typed));
    if (faults.length > 0) throw HeddleError.gather(faults);
  };
}

/** Stands for an instance of a bean that has none yet: it has the fields that the class declares and never assigns. */
function blankInstance(type: Class): object {
  const sources = lineage(type).flatMap((each) => readClassSource(each) ?? []);
  const names = sources.flatMap(({ fields }) => [...fields]);
  const unassigned = names.filter(
    (name) => !sources.some(({ assigns, assignsUnknown }) => assignsUnknown || assigns.has(name)),
  );
  return Object.create(
    type.prototype,
    Object.fromEntries(unassigned.map((name) => [name, { value: undefined, enumerable: true }])),
  );
}
