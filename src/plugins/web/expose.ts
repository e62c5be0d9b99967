import {
  checkOptions,
  HeddleError,
  suggest,
  type App,
  type BeanExplanation,
  type BeanInfo,
  type Class,
} from '../../index.js';
import { about } from '../../internal.js';
import { staticOf } from '../../support/values.js';

export interface ExposedMethod {
  readonly bean: string;
  readonly method: string;
  /** Under `@Validated`, the number of its schemas: a further argument would reach the method unchecked. */
  readonly mostArguments: number;
}

/** What the services list in `static expose`, by the name that clients call: `noteService.list`. */
export function exposedMethods(app: App): Map<string, ExposedMethod> {
  const exposed = app.beans.flatMap((bean) => {
    const listed = listedBy(app, bean);
    const methods = listed.length > 0 ? instanceMethodsOf(app, bean) : [];
    return listed.map((method) => {
      const annotations = methods.find(({ name }) => name === method)?.annotations;
      const schemas = annotations?.find(({ name }) => name === 'heddle.Validated')?.value as unknown[] | undefined;
      return { bean: bean.name, method, mostArguments: schemas?.length ?? Infinity };
    });
  });
  return new Map(exposed.map((each) => [`${each.bean}.${each.method}`, each]));
}

/** Throws for each name that the bean lists and that is no method. Fields show only once the singletons are built. */
export function checkExposed(app: App, bean: BeanInfo): void {
  const listed = listedBy(app, bean);
  if (listed.length === 0) return;
  const type = bean.type as Class<object>;
  const methods = [...app.metaClass(type).methods, ...instanceMethodsOf(app, bean)].map(({ name }) => String(name));
  const faults = listed
    .filter((method) => !methods.includes(method))
    .map((method) =>
      about(
        new HeddleError('INVALID_EXPOSE', `${type.name}.expose lists "${method}", which is no method of it.`, {
          suggestions: suggest(method, methods),
          hint: 'A function in a field counts only on a singleton that is not lazy.',
        }),
        { type, member: 'expose', isStatic: true },
      ),
    );
  if (faults.length > 0) throw HeddleError.gather(faults);
}

/** Without the statics and accessors that advice has reached. */
function instanceMethodsOf(app: App, { name }: BeanInfo): BeanExplanation['methods'] {
  return app.explain(name).methods.filter(({ kind }) => !kind);
}

function isListOfNames(value: unknown): boolean {
  return Array.isArray(value) && Array.from(value).every((name) => typeof name === 'string');
}

function listedBy(app: App, { name, type, kind }: BeanInfo): readonly string[] {
  const listed = type && staticOf(type, 'expose');
  // Another library's class may mean something else by the word.
  if (!type || listed === undefined || (kind !== 'service' && !Array.isArray(listed))) return [];
  checkOptions({ expose: listed }, { expose: ["a list of methods' names", isListOfNames] }, `the class ${type.name}`);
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
