import { HeddleError, suggest, type App, type BeanInfo, type Class } from '../../index.js';
import { invalid } from './options.js';
import { staticOf } from './statics.js';

export interface ExposedMethod {
  readonly bean: string;
  readonly method: string;
}

/** What the services list in `static expose`, by the name that clients call: `noteService.list`. */
export function exposedMethods(app: App): Map<string, ExposedMethod> {
  const exposed = app.beans.flatMap((bean) => listedBy(app, bean).map((method) => ({ bean: bean.name, method })));
  return new Map(exposed.map((each) => [`${each.bean}.${each.method}`, each]));
}

/** One fault for each listed name that is no method. Those that are fields show only once the singletons are built. */
export function exposureFaults(app: App): HeddleError[] {
  return app.beans.flatMap((bean) => {
    const listed = listedBy(app, bean);
    if (listed.length === 0) return [];
    const type = bean.type as Class<object>;
    const methods = [...app.metaClass(type).methods, ...app.explain(bean.name).methods].map(({ name }) => String(name));
    return listed
      .filter((method) => !methods.includes(method))
      .map(
        (method) =>
          new HeddleError('INVALID_EXPOSE', `${type.name}.expose lists "${method}", which is no method of it.`, {
            suggestions: suggest(method, methods),
            hint: 'A function in a field counts only on a singleton that is not lazy.',
          }),
      );
  });
}

function listedBy(app: App, { name, type, kind }: BeanInfo): readonly string[] {
  const listed = type && staticOf(type, 'expose');
  // Another library's class may mean something else by the word.
  if (!type || listed === undefined || (kind !== 'service' && !Array.isArray(listed))) return [];
  if (!Array.isArray(listed) || !Array.from(listed).every((method) => typeof method === 'string')) {
    throw invalid(`${type.name}.expose`, "a list of methods' names", listed);
  }
  // A { value } has no methods that advice can reach, so a remote call to it would pass every guard.
  if (kind === 'component' && app.explain(name).methods.length === 0) return [];
  if (kind !== 'service') {
    throw new HeddleError('INVALID_EXPOSE', `${type.name} has "static expose", but only a service can be exposed.`, {
      hint: `Put @Service on ${type.name}, or call it from a service.`,
    });
  }
  if (`${name}.`.startsWith('rpc.')) {
    throw new HeddleError('INVALID_EXPOSE', `"${name}" cannot be exposed: JSON-RPC reserves names that start "rpc.".`, {
      hint: 'Give the bean another name.',
    });
  }
  return listed as string[];
}
