// Knows which instances the container is still making. They have no advice yet, so a gate must not let a call through.
import type { Definition } from '../../container/definition/definition.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { about } from '../../errors/subjects.js';
import { annotationsOf, hasEnforcedAnnotations } from '../../meta/metadata/annotations.js';
import { classOf, nameOf, nameOfMember, type Class, type MemberName } from '../../meta/reflect/classes.js';
import { usesInMethod } from '../../meta/reflect/constructor-uses.js';
import { ContextKey } from '../../support/async-context.js';
import { isNativePromise } from '../../support/promises.js';

interface Making {
  readonly bean: Definition;
  readonly outer: Making | undefined;
  fault: HeddleError | undefined;
}

/** The making of one instance. */
export interface Construction {
  readonly bean: Definition;
  /** The hooks that inversify calls meanwhile. */
  readonly hooks: readonly MemberName[];
  /** Fails it. Throws, unless the call is async: nobody may be there to catch its rejection. */
  readonly refuse: (fault: HeddleError, isAsync: boolean) => unknown;
}

export class Constructions {
  #current: Making | undefined;
  /** Follows an async factory through `await`. Other code may be using an object of the same type meanwhile. */
  readonly #context = new ContextKey<Making>();
  readonly #unsettled = new Set<Making>();
  /** The `@postConstruct` methods of the classes that inversify builds. */
  readonly #earlyHooks = new Map<Class, readonly MemberName[]>();

  /** @param resolving The bean of that class, if inversify is building instances just now. */
  constructor(private readonly resolving: (type: Class) => Definition | undefined) {}

  /**
   * Runs a constructor or a factory. It fails if a gate refused it a call, even if it caught the error.
   *
   * @param isFollowed Whether to follow it through `await`, which slows other promises until it has settled.
   */
  run<T>(bean: Definition, create: () => T, isFollowed: boolean): T {
    const making: Making = (this.#current = { bean, outer: this.#current, fault: undefined });
    try {
      const made = isFollowed ? this.#follow(making, create) : create();
      if (!making.fault) return made;
    } catch (error) {
      if (!making.fault) throw error;
    } finally {
      this.#current = making.outer;
    }
    throw making.fault;
  }

  #follow<T>(making: Making, create: () => T): T {
    const end = () => {
      this.#unsettled.delete(making);
      if (this.#unsettled.size === 0) this.#context.disable();
    };
    this.#unsettled.add(making);
    let made: T | undefined;
    try {
      return (made = this.#context.run(making, create));
    } finally {
      // A factory that was refused a call may wait for it for ever.
      if (isNativePromise(made) && !making.fault) made.then(end, end);
      else end();
    }
  }

  of(receiver: object): Construction | undefined {
    // A Proxy that hides its prototype still shows its constructor.
    const isOf = (type: Class) =>
      Object.prototype.isPrototypeOf.call(type.prototype, receiver) || receiver.constructor === type;
    let making = this.#current;
    while (making && !isOf(making.bean.type!)) making = making.outer;
    const type = making || this.#earlyHooks.size === 0 ? undefined : classOf(receiver);
    const resumed = this.#context.getStore();
    const bean =
      making?.bean ??
      (resumed && this.#unsettled.has(resumed) && isOf(resumed.bean.type!) ? resumed.bean : undefined) ??
      (type && this.#earlyHooks.has(type) ? this.resolving(type) : undefined);
    if (!bean) return undefined;
    return {
      bean,
      hooks: this.#earlyHooks.get(bean.type!) ?? [],
      refuse(fault, isAsync) {
        if (making) making.fault ??= fault;
        if (making && isAsync) return new Promise(() => {});
        throw fault;
      },
    };
  }

  /** inversify runs `@postConstruct` before it hands an instance over. A gate would refuse that only at the first `get`. */
  checkEarlyHooks(type: Class, hooks: readonly MemberName[]): HeddleError | undefined {
    this.#earlyHooks.set(type, hooks);
    for (const hook of hooks.length > 0 && hasEnforcedAnnotations(type) ? hooks : []) {
      const uses = usesInMethod(type, hook).filter(
        ({ how, member }) => how === 'called' || !(member in type.prototype),
      );
      for (const member of [hook, ...uses.map((use) => use.member)]) {
        const use = annotationsOf(type, member).find(({ annotation }) => annotation.enforced);
        if (!use) continue;
        const signature = `${nameOf(type)}.${nameOfMember(member)}`;
        const summary = `@${use.name} is enforced, but inversify's @postConstruct reaches ${signature} before it has advice.`;
        const hint = `Mark ${nameOfMember(hook)} with Heddle's @PostConstruct instead.`;
        return about(new HeddleError('ANNOTATION_UNADVISED', summary, { hint }), [
          { type, member: hook },
          { type, member },
        ]);
      }
    }
    return undefined;
  }
}
