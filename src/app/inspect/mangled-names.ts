// Finds classes that a bundler seems to have renamed, where the name decides what is injected or advised.
import type { Definition } from '../../container/definition/definition.js';
import { beanNameOf } from '../../container/definition/read.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { Package } from '../../meta/metadata/packages.js';
import { kindOf } from '../../meta/metadata/stereotypes.js';
import { nameOf } from '../../meta/reflect/classes.js';
import { isMinified } from '../../meta/reflect/minified.js';
import type { AppContext } from '../boot/context.js';

/** What bundlers add to keep two names apart: `UserService2`, `UserService$1`, `_UserService`. */
const ADDED = /^_+(?=\p{Lu})|(?<=\p{L})[$_]?\d+$/gu;
const HINT = 'Have the bundler keep class names (keepNames in esbuild, keep_classnames in terser), or pass { name }.';

/** @param known The faults and warnings so far. */
export function mangledNameWarnings(context: AppContext, known: readonly HeddleError[]): HeddleError[] {
  const missed = new Set(known.flatMap(({ code, path }) => (code === 'BEAN_NOT_FOUND' ? path.slice(-1) : [])));
  for (const instance of context.weaving.inspected.values()) {
    for (const [field, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(instance))) {
      if ('value' in descriptor && descriptor.value === undefined && !context.registry.knows(field)) missed.add(field);
    }
  }
  const anyMiss = known.some(({ code }) => /^(BEAN_NOT_FOUND|UNSET_FIELD|\w+_UNMATCHED)$/.test(code));

  return context.registry.definitions.flatMap(({ undecorated: bean }) => {
    if (!bean.type || !bean.source.sameClassEachTime) return [];
    const name = nameOf(bean.type);
    const effect = isMinified(bean.type)
      ? effectOfMinifying(context, bean, anyMiss)
      : effectOfRenaming(context, bean, name.replace(ADDED, ''), missed);
    if (!effect) return [];
    const summary = `The class ${name} seems to have been renamed by a bundler.`;
    return new HeddleError('MANGLED_NAME', summary, { path: [bean.name], details: [effect], hint: HINT });
  });
}

function effectOfRenaming(context: AppContext, bean: Definition, written: string, missed: ReadonlySet<string>) {
  if (written === nameOf(bean.type!)) return undefined;
  const twin = twinOf(context, bean, written);
  if (hasDerivedName(bean)) {
    if (missed.has(twin.name)) return `As ${written}, it would be the bean "${twin.name}", which is asked for in vain.`;
    // Both names are in the source, or the two classes would have clashed there.
    if (context.registry.knows(twin.name)) return undefined;
  }
  const kind = kindOf(twin.type);
  if (bean.kind === 'component' && kind !== 'component') return `As ${written}, it would be a ${kind}.`;
  return isAdvisedOtherwise(context, bean, written) ? `As ${written}, it would meet other advice.` : undefined;
}

/** The name that was written is lost, so the usual endings are tried. */
function effectOfMinifying(context: AppContext, bean: Definition, anyMiss: boolean): string | undefined {
  const ending = ['Service', 'Controller'].find((each) => isAdvisedOtherwise(context, bean, `X${each}`));
  if (ending) return `With a name that ends in ${ending}, it would meet other advice.`;
  const usesName = hasDerivedName(bean) && anyMiss;
  return usesName ? `Its bean is "${bean.name}", while a field or a pointcut finds nothing.` : undefined;
}

function hasDerivedName(bean: Definition): boolean {
  return bean.options.name === undefined && bean.name === beanNameOf(bean.type!);
}

/** Compares two twins, which differ in nothing but their names. */
function isAdvisedOtherwise(context: AppContext, bean: Definition, written: string): boolean {
  if (bean.kind === 'aspect') return false;
  const [now, then] = [nameOf(bean.type!), written].map((name) => {
    const methods = context.weaving.explain(twinOf(context, bean, name), undefined);
    return JSON.stringify(methods.map(({ advice }) => advice.map(({ kind, pointcut }) => [kind, pointcut])));
  });
  return now !== then;
}

/** The bean as it would be if its class had that name. The twin's class is never constructed. */
function twinOf({ weaving }: AppContext, bean: Definition, name: string) {
  const real = bean.type!;
  const type = Object.defineProperty(class {}, 'name', { value: name });
  const { constructor: _, ...members } = Object.getOwnPropertyDescriptors(real.prototype);
  Object.setPrototypeOf(Object.defineProperties(type.prototype, members), Object.getPrototypeOf(real.prototype));
  const inPackage = weaving.packages.packageOf(real);
  if (inPackage !== '') Package(inPackage)(type);
  return { name: hasDerivedName(bean) ? beanNameOf(type) : bean.name, aliases: bean.aliases, type, singleton: true };
}
