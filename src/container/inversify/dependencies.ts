// What a class asks of inversify. It offers no way to plan a resolution without building, so its records are read.
import type { Container, ServiceIdentifier } from 'inversify';
import { describeValue } from '../../errors/describe.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { about } from '../../errors/subjects.js';
import { isClass, nameOf } from '../../meta/reflect/classes.js';
import type { Definition } from '../definition/definition.js';
import type { Asker, Registry } from '../definition/registry.js';
import { injectionsOf, type Injection } from './metadata.js';

export interface InversifyDependencies {
  /** The beans that inversify would inject. */
  readonly beans: Definition[];
  /** A fault for each required id that nothing binds. */
  readonly missing: HeddleError[];
  /** A fault for each required id whose bindings seem not to fit. */
  readonly unfit: HeddleError[];
}

interface Bindings {
  readonly inversify: Container;
  binds(id: ServiceIdentifier): boolean;
}

export function inversifyDependencies(bean: Definition, registry: Registry, bridge: Bindings): InversifyDependencies {
  const found: InversifyDependencies = { beans: [], missing: [], unfit: [] };
  const byInversify = bean.source.fromConstructor && bean.source.foreignFields;
  if (!byInversify || !bean.type) return found;

  const owner = nameOf(bean.type);
  const { args, fields } = injectionsOf(bean.type);
  const injections = [
    ...args.map((injection, index) => ({
      injection,
      wantedBy: `argument ${index + 1} of the constructor of ${owner}`,
      subject: { type: bean.type, parameter: index },
    })),
    ...fields.map(([field, injection]) => ({
      injection,
      wantedBy: `field ${owner}.${String(field)}`,
      subject: { type: bean.type, member: field },
    })),
  ];
  for (const { injection, wantedBy, subject } of injections) {
    if (!injection) continue;
    const { id } = injection;
    const key = typeof id === 'string' || isClass(id) ? id : undefined;
    const candidates = key === undefined ? [] : registry.candidates(key);
    if (candidates.length === 1) found.beans.push(candidates[0]!);
    if (injection.optional || injection.isMultiple || isBound(bridge.inversify, injection)) continue;
    const asker = { path: [bean.name], wantedBy, subject };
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

function unbound(id: ServiceIdentifier, { path, wantedBy, subject }: Asker): HeddleError {
  return about(
    new HeddleError('BEAN_NOT_FOUND', `No binding fits ${isClass(id) ? nameOf(id) : describeValue(id)}.`, {
      path,
      details: [`Wanted by: ${wantedBy}`],
      hint: 'Bind it in one of the "modules", under the name or tag that is asked for.',
    }),
    subject,
  );
}
