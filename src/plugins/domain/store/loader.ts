// Turns the rows of one result into objects: the load events, the fields, and then the services.
import { isThenable } from '../../../support/promises.js';
import type { Model } from '../model/model.js';
import { stateOf, type Instance } from '../model/state.js';
import { hideFields, injectServices, prepare } from './binding.js';
import { fire } from './events.js';
import { fillerFor, type Filler } from './fill.js';
import { setSingletons, type Singleton } from './injection.js';
import { findStore } from './registry.js';
import type { Row } from './run.js';

export class Loader {
  readonly #model: Model;
  readonly #filler: Filler;
  /** Looked up once for all the rows. */
  #singletons: readonly Singleton[] | undefined;

  constructor(model: Model, rowCount: number) {
    this.#model = model;
    this.#filler = fillerFor(model, rowCount);
  }

  construct(): Instance {
    return this.#filler.construct(this.#model);
  }

  /** Fills the object between its load events. It makes no promise for a class that has none. */
  load(object: Instance, row: Row): PromiseLike<unknown> | undefined {
    const event = object.beforeLoad ? 'beforeLoad' : object.onLoad ? 'onLoad' : undefined;
    return event ? this.#loadAfter(event, object, row) : this.#finish(object, row);
  }

  #loadAfter(event: 'beforeLoad' | 'onLoad', object: Instance, row: Row): PromiseLike<unknown> | undefined {
    prepare(object, this.#model, true);
    const before = fire(object, event);
    return isThenable(before) ? before.then(() => this.#finish(object, row)) : this.#finish(object, row);
  }

  #finish(object: Instance, row: Row): PromiseLike<unknown> | undefined {
    // An object is slower to use once a property has been hidden or taken away, so these are read first.
    const model = this.#model;
    const state = stateOf(object);
    const hasEvent = object.afterLoad !== undefined;
    this.#filler.fill(object, state, model, row);
    if (!state.prepared) {
      hideFields(object, model);
      const singletons = (this.#singletons ??= findStore(model)?.injector.singletonsFor(model));
      if (singletons && setSingletons(object, singletons)) state.prepared = true;
      else injectServices(object, model, true);
    }
    const after = hasEvent && fire(object, 'afterLoad');
    return isThenable(after) ? after : undefined;
  }
}
