import { invalid } from '../../errors/options.js';
import { callableDecorator, factKey, isApplication, ownFacts, type ClassDecorator } from './recording.js';
import { noteDeclaration } from './declaring-files.js';
import { isObject, lineage, nameOf, type Class } from '../reflect/classes.js';

export type Kind = 'service' | 'component' | 'controller' | 'aspect' | 'domain';

export interface KindDeclaration {
  readonly kind: Kind;
  /** As written, and checked when an app reads them. */
  readonly options: Readonly<Record<string, unknown>>;
}

/** Stands bare, or is called with options. */
export interface KindDecorator<Options> extends ClassDecorator {
  (options?: Options): ClassDecorator;
}

const KIND = factKey<KindDeclaration>('kind');
const NO_OPTIONS = Object.freeze({});

export function kindDecorator<Options>(label: string, kind: Kind): KindDecorator<Options> {
  const plain: KindDeclaration = { kind, options: NO_OPTIONS };
  const record = callableDecorator({ label, key: KIND, placements: ['class'] }, (options) => {
    if (options === undefined) return plain;
    if (isObject(options)) return { kind, options: options as KindDeclaration['options'] };
    throw invalid(`The argument of ${label}`, 'an object of options', options, `To name it, write ${label}({ name }).`);
  });
  const noting =
    (decorate: (...args: unknown[]) => unknown) =>
    (...args: unknown[]): unknown => {
      const result = decorate(...args);
      if (!isApplication(args)) return noting(result as typeof decorate);
      return noteDeclaration(args[0] as Class, label, kind === 'aspect');
    };
  return noting(record) as KindDecorator<Options>;
}

/** What the decorators on `type` itself say. More than one is a mistake for the caller to report. */
export function declaredKinds(type: Class): KindDeclaration[] {
  return ownFacts(KIND, type).map((fact) => fact.value);
}

/** From the nearest decorator on the class or above it, else from the ending of its name. */
export function kindOf(type: Class): Kind {
  for (const owner of lineage(type)) {
    const declared = ownFacts(KIND, owner)[0];
    if (declared) return declared.value.kind;
  }
  const name = nameOf(type);
  return name.endsWith('Service') ? 'service' : name.endsWith('Controller') ? 'controller' : 'component';
}
