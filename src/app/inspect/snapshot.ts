import { NONE, type Bean } from '../../container/definition/bean.js';
import { cyclesFrom } from '../../container/graph.js';
import type { HeddleError } from '../../errors/heddle-error.js';
import type { Class } from '../../meta/reflect/classes.js';
import { Assembly } from '../boot/context.js';
import { distinct } from '../errors.js';
import { classesChangedBy, describeClass } from './classes.js';
import { Rehearsal } from './dry-boot.js';
import type { InspectedBean, Inspection, InspectOptions } from './types.js';
import type { AppConfig } from '../types.js';

export async function takeSnapshot(config: AppConfig, options: InspectOptions): Promise<Inspection> {
  const warnings: HeddleError[] = [];
  const assembly = new Assembly(config, (warning) => warnings.push(warning));
  try {
    const enhanced = await classesChangedBy(assembly);
    const picture = assembly.linked
      ? describeApp(assembly, new Rehearsal(assembly, warnings).run(), enhanced, options)
      : { beans: [], classes: [], cycles: [] };
    return { env: assembly.config.env, faults: distinct(assembly.faults), warnings: distinct(warnings), ...picture };
  } finally {
    await assembly.close();
  }
}

function describeApp(
  assembly: Assembly,
  rehearsal: Rehearsal,
  enhanced: Iterable<Class>,
  { pointcut }: InspectOptions,
): Pick<Inspection, 'beans' | 'classes' | 'cycles'> {
  const { registry, advising, domainClasses } = assembly;
  const { beans } = registry;
  const needs = new Map(beans.map((bean) => [bean, rehearsal.dependenciesOf(bean)]));
  const neededBy = new Map(beans.map((bean): [Bean, Bean[]] => [bean, []]));
  for (const [bean, needed] of needs) for (const other of needed) neededBy.get(other)!.push(bean);
  // Bad text is refused even where no bean has a method to try it on.
  if (pointcut !== undefined) advising.weaver.match(pointcut, beans[0]!, undefined);

  const methodsOf = (bean: Bean): InspectedBean['methods'] => {
    const definition = rehearsal.definitionOf(bean);
    if (bean.kind === 'aspect' || !definition.makesInstances) return NONE;
    const instance = rehearsal.instances.get(definition);
    const methods = advising.weaver.explain(definition, instance);
    if (pointcut === undefined) return methods;
    const matches = advising.weaver.match(pointcut, definition, instance);
    return matches.map(({ selected, reasons }, index) => ({ ...methods[index]!, match: { selected, reasons } }));
  };
  const types = new Set([...beans.flatMap(({ type }) => type ?? []), ...domainClasses, ...enhanced]);
  return {
    beans: beans.map((bean) => ({
      name: bean.name,
      type: bean.type,
      kind: bean.kind,
      scope: bean.scope,
      aliases: [...bean.aliases],
      form: bean.form === 'borrowed' || bean.form === 'adopted' ? 'binding' : bean.form,
      lazy: bean.lazy,
      definedAt: bean.origin.where,
      dependencies: namesOf(needs.get(bean)!),
      dependents: namesOf(neededBy.get(bean)!),
      methods: methodsOf(bean),
    })),
    classes: [...types].map((type) => describeClass(type, advising.packages)),
    cycles: cyclesFrom(beans, (bean) => needs.get(bean)!).map((cycle) => namesOf(cycle).reverse()),
  };
}

function namesOf(beans: readonly Bean[]): string[] {
  return beans.map(({ name }) => name);
}
