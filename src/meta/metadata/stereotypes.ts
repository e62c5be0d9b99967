import { invalid } from '../../errors/options.js';
import { classRecorder, factKey, isApplication, ownFacts, type ClassDecorator } from './recording.js';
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
/** The options of a decorator that was given none. */
export const NO_KIND_OPTIONS = Object.freeze({});

export function kindDecorator<Options>(label: string, kind: Kind): KindDecorator<Options> {
  const isAspect = kind === 'aspect';
  const decoratorFor =
    (record: ReturnType<typeof classRecorder>) =>
    (...args: unknown[]): void => {
      record(args);
      noteDeclaration(args[0] as Class, label, isAspect);
    };
  const recordPlain = classRecorder(label, KIND, { kind, options: NO_KIND_OPTIONS });
  const plain = decoratorFor(recordPlain);
  return ((...args: unknown[]): unknown => {
    if (isApplication(args)) {
      // Not through `plain`: `noteDeclaration` reads only a few frames of the stack.
      recordPlain(args);
      return noteDeclaration(args[0] as Class, label, isAspect);
    }
    const options = args[0] as KindDeclaration['options'] | undefined;
    if (options === undefined) return plain;
    if (isObject(options)) return decoratorFor(classRecorder(label, KIND, { kind, options }));
    throw invalid(`The argument of ${label}`, 'an object of options', options, `To name it, write ${label}({ name }).`);
  }) as KindDecorator<Options>;
}

/** What the decorators on `type` itself say. More than one is a mistake for the caller to report. */
export function declaredKinds(type: Class): KindDeclaration[] {
  return ownFacts(KIND, type).map((fact) => fact.value);
}

/** From the nearest decorator on the class or above it, else from the ending of its name. */
export function kindOf(type: Class): Kind {
  const own = ownFacts(KIND, type);
  if (own.length > 0) return own[0]!.value.kind;
  const classes = lineage(type);
  for (let index = 1; index < classes.length; index++) {
    const inherited = ownFacts(KIND, classes[index]!);
    if (inherited.length > 0) return inherited[0]!.value.kind;
  }
  const name = nameOf(type);
  return name.endsWith('Service') ? 'service' : name.endsWith('Controller') ? 'controller' : 'component';
}
