// Each object that uses a mixin's fields (the host) has one real instance of the mixin, which holds them. Arrow fields
// and code with `#private` members get that instance as `this`. Their calls to the mixin's other members are sent
// through the host, so that they meet its advice and interceptors as any other call does.
import { describeThrown } from '../../errors/describe.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { mixinHosts } from '../patching/gate.js';
import { className } from '../patching/state.js';
import type { Class, MemberName } from '../reflect/classes.js';
import { methodIn, withSignatureOf, type Method } from '../reflect/functions.js';

export interface MixinShape {
  readonly source: Class;
  /** The fields that hold a function which counts as a method. */
  readonly functionFields: readonly MemberName[];
  /** The methods that no field hides. */
  readonly methods: ReadonlyMap<MemberName, Method>;
  /** Whether the hosts have this member from the mixin now. */
  gives(name: MemberName): boolean;
}

export class MixinInstance {
  readonly object: object;
  readonly #host: object;
  readonly #shape: MixinShape;
  /** The values of the function fields, which are accessors on `object`. */
  readonly #functions = new Map<MemberName, unknown>();
  #constructed = false;

  constructor(shape: MixinShape, host: object) {
    this.#host = host;
    this.#shape = shape;
    const { source, functionFields } = shape;
    this.object = construct(source, functionFields.length > 0 ? this.#forwardingSubclass() : source);
    Object.setPrototypeOf(this.object, forwarderTo(host));
    mixinHosts.set(this.object, host);
    for (const name of functionFields) this.#forwardField(name);
    this.#constructed = true;
  }

  /** A field as the host's accessor gives it. */
  read(name: MemberName): unknown {
    return this.#functions.has(name) ? this.#functions.get(name) : Reflect.get(this.object, name);
  }

  #callHost(name: MemberName, args: unknown[]): unknown {
    return Reflect.apply(Reflect.get(this.#host, name), this.#host, args);
  }

  /** A constructor may keep a method, as in `onClick = this.save.bind(this)`. What it keeps must call the host's too. */
  #forwardingSubclass(): Class {
    const { source, methods } = this.#shape;
    const subclass = Object.defineProperty(class extends (source as new () => object) {}, 'name', {
      value: source.name,
    });
    for (const [name, method] of methods) {
      const isForwarded = () => this.#constructed && this.#shape.gives(name);
      const callHost = (args: unknown[]) => this.#callHost(name, args);
      const forward: Method = function (...args) {
        return isForwarded() ? callHost(args) : Reflect.apply(method, this, args);
      };
      const value = withSignatureOf(forward, name, method);
      Object.defineProperty(subclass.prototype, name, { value, writable: true, configurable: true });
    }
    return subclass;
  }

  #forwardField(name: MemberName): void {
    if (!Object.getOwnPropertyDescriptor(this.object, name)?.configurable) return;
    this.#functions.set(name, Reflect.get(this.object, name));
    const forward = (...args: unknown[]) => this.#callHost(name, args);
    Object.defineProperty(this.object, name, {
      get: () => {
        const own = this.#functions.get(name);
        const isPlain = typeof own !== 'function' || !this.#shape.gives(name) || Reflect.get(this.#host, name) === own;
        return isPlain ? own : Object.assign(forward, own);
      },
      set: (value) => {
        this.#functions.set(name, value);
      },
    });
  }
}

export function construct(source: Class, newTarget = source): object {
  try {
    return Reflect.construct(source, [], newTarget);
  } catch (cause) {
    throw new HeddleError('CANNOT_CHANGE', `The constructor of the mixin ${className(source)} threw.`, {
      details: [describeThrown(cause)],
      hint: 'A mixin is constructed without arguments: once to learn its fields, and once for each object that uses them.',
      cause,
    });
  }
}

/** The prototype of a mixin's instance: whatever is not one of its fields is read from, or written to, the host. */
function forwarderTo(host: object): object {
  return new Proxy(Object.create(null), {
    get(_, name) {
      const value: unknown = Reflect.get(host, name);
      const method = name !== 'constructor' && methodIn({ value });
      return method ? method.bind(host) : value;
    },
    set: (_, name, value) => Reflect.set(host, name, value),
    has: (_, name) => name in host,
  });
}
