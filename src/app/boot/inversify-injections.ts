// What a class asks of inversify. It offers no way to plan a resolution without building, so its records are read.
import type { Container, ServiceIdentifier } from 'inversify';
import type { Definition } from '../../container/definition/definition.js';
import { injectionsOf, type Injection } from '../../container/definition/inversify-metadata.js';
import type { InversifyBridge } from '../../container/inversify/bridge.js';
import type { Registry } from '../../container/definition/registry.js';
import { describeValue } from '../../errors/describe.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { isClass, nameOf } from '../../meta/reflect/classes.js';

/** The beans that inversify would inject into `bean`, the required ids that it lacks, and those whose bindings seem not to fit. */
export function inversifyDependencies(bean: Definition, registry: Registry, bridge: InversifyBridge) {
  const found = { beans: [] as Definition[], missing: [] as HeddleError[], unfit: [] as HeddleError[] };
  const byInversify = bean.source.foreignFields !== undefined && bean.source.form !== 'factory';
  if (!byInversify || !bean.type) return found;

  const owner = nameOf(bean.type);
  const { args, fields } = injectionsOf(bean.type);
  const injections = [
    ...args.map((injection, index) => ({
      injection,
      wantedBy: `argument ${index + 1} of the constructor of ${owner}`,
    })),
    ...fields.map(([field, injection]) => ({ injection, wantedBy: `field ${owner}.${String(field)}` })),
  ];
  for (const { injection, wantedBy } of injections) {
    if (!injection) continue;
    const { id } = injection;
    const key = typeof id === 'string' || isClass(id) ? id : undefined;
    const candidates = key === undefined ? [] : registry.candidates(key);
    if (candidates.length === 1) found.beans.push(candidates[0]!);
    if (injection.optional || injection.isMultiple || isBound(bridge.inversify, injection)) continue;
    const asker = { path: [bean.name], wantedBy };
    if (bridge.binds(id)) found.unfit.push(unbound(id, asker));
    else if (key === undefined || candidates.length === 1) found.missing.push(unbound(id, asker));
    else found.missing.push(registry.missing(key, asker));
  }
  return found;
}

function isBound(inversify: Container, { id, name, tags }: Injection): boolean {
  // `isBound` takes one tag at most.
  if (tags.size > 1) return true;
  const [tag] = Array.from(tags, ([key, value]) => ({ key, value }));
  return inversify.isBound(id, { ...(name !== undefined && { name }), ...(tag && { tag }) });
}

function unbound(id: ServiceIdentifier, { path, wantedBy }: { path: string[]; wantedBy: string }): HeddleError {
  return new HeddleError('BEAN_NOT_FOUND', `No binding fits ${isClass(id) ? nameOf(id) : describeValue(id)}.`, {
    path,
    details: [`Wanted by: ${wantedBy}`],
    hint: 'Bind it in one of the "modules", under the name or tag that is asked for.',
  });
}
