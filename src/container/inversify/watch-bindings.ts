// Watches what is bound in inversify's terms. No hook of inversify's covers every binding, so each `bind` is wrapped.
import type { BindingIdentifier, BindToFluentSyntax, ResolutionContext, ServiceIdentifier } from 'inversify';
import type { HeddleError } from '../../errors/heddle-error.js';
import { isClass, type Class } from '../../meta/reflect/classes.js';
import { isInstance } from '../../support/values.js';
import type { Definition, Origin } from '../definition/definition.js';
import { injectableScope } from './metadata.js';
import { version6Fault } from './versions.js';

/** One binding, as far as its chain of calls has got. */
export class Binding {
  /** `given`: a constant or a factory function, which is neither advised nor wired. */
  source: 'class' | 'computed' | 'given' | 'redirect' | undefined;
  type: Class | undefined;
  constant: unknown;
  target: ServiceIdentifier | undefined;
  singleton = false;
  /** Named, tagged or otherwise only for some requests. */
  conditional = false;
  identifier: BindingIdentifier | undefined;
  /** The definition under which its instances are advised, wired and closed. */
  definition: Definition | undefined;

  constructor(
    readonly id: ServiceIdentifier,
    readonly origin: Origin,
  ) {}
}

const TAKE_CONTEXT: readonly unknown[] = ['toDynamicValue', 'toFactory', 'onActivation'];

type Activation = (context: ResolutionContext, instance: unknown) => unknown;

interface Syntax {
  getIdentifier(): BindingIdentifier;
  onActivation(activation: Activation): unknown;
}

interface Listener {
  /** Sees a class before it is bound. A fault refuses it. */
  checkClass(type: Class): HeddleError | undefined;
  /** Sees a constant before it is bound. */
  constant(value: unknown): unknown;
  /** Sees each instance before the user's own handler, if there is one. */
  activating(instance: unknown): void;
  /** Sees each instance after the user's own handler. */
  activated(instance: unknown): void;
  watchContext(context: ResolutionContext): ResolutionContext;
  /** Runs the function that computes a singleton. */
  asSingleton(code: () => unknown): unknown;
}

/** `syntax`, noting each call in `binding`. */
export function watchBinding<T>(syntax: BindToFluentSyntax<T>, binding: Binding, listener: Listener) {
  const report = (instance: unknown): unknown => {
    listener.activated(instance);
    return instance;
  };
  const inItsScope =
    (compute: (context: ResolutionContext) => unknown) =>
    (context: ResolutionContext): unknown =>
      binding.singleton ? listener.asSingleton(() => compute(context)) : compute(context);
  const watch = <S extends object>(step: S): S =>
    new Proxy(step, {
      get(_, asked) {
        // inversify 7's provider is a factory that returns a promise.
        const name = asked === 'toProvider' ? 'toFactory' : asked;
        const method: unknown = Reflect.get(step, name);
        if (typeof method !== 'function' || name === 'constructor') return method;
        return (...args: unknown[]): unknown => {
          // A binding has room for one handler.
          const passed = name === 'onActivation' ? [between(listener, args[0] as Activation, report)] : args;
          if (name === 'toDynamicValue') passed[0] = inItsScope(args[0] as () => unknown);
          if (name === 'toConstantValue') listener.constant(args[0]);
          if (TAKE_CONTEXT.includes(name)) {
            const callback = passed[0] as Activation;
            passed[0] = (context: ResolutionContext, instance: unknown) =>
              callback(listener.watchContext(context), instance);
          }
          const type = name === 'toSelf' ? binding.id : name === 'to' && args[0];
          const fault = isClass(type) && (version6Fault(type, false) ?? listener.checkClass(type));
          if (fault) throw fault;
          const next = Reflect.apply(method, step, passed) as Syntax | undefined;
          const call = String(name);
          note(binding, call, args[0]);
          if (next === undefined || call === 'getIdentifier') return next;
          if (binding.identifier === undefined) {
            binding.identifier = next.getIdentifier();
            next.onActivation((_context, instance) => report(instance));
          }
          return watch(next);
        };
      },
    });
  return watch(syntax);
}

function between(listener: Listener, activation: Activation, report: (instance: unknown) => unknown): Activation {
  return (context, instance) => {
    listener.activating(instance);
    const result = activation(context, instance);
    return isInstance(result, Promise) ? result.then(report) : report(result);
  };
}

function note(binding: Binding, call: string, argument: unknown): void {
  if (call === 'to' || call === 'toSelf') {
    binding.source = 'class';
    binding.type = (call === 'to' ? argument : binding.id) as Class;
    binding.singleton = injectableScope(binding.type) === 'Singleton';
  } else if (call === 'toConstantValue' || call === 'toFactory') {
    binding.source = 'given';
    binding.singleton = true;
    if (call === 'toConstantValue') binding.constant = argument;
  } else if (call === 'toService') {
    binding.source = 'redirect';
    binding.target = argument as ServiceIdentifier;
  } else if (call.startsWith('to')) {
    binding.source = 'computed';
  } else if (call.endsWith('Scope')) {
    binding.singleton = call === 'inSingletonScope';
  } else if (call.startsWith('when')) {
    binding.conditional = call !== 'whenDefault';
  }
}
