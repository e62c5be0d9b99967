import { HeddleError } from '../../errors/heddle-error.js';

const MOST_REQUESTS_NAMED = 20;

export interface Drainable {
  /** The request in which it was opened. */
  parent: Drainable | undefined;
  /** Whether it has called `close()`, and so cannot be waited for. */
  closesApp: boolean;
}

/** The requests that `close()` waits for. Only an app with `timeouts.drain` keeps this list. */
export class Drain<Request extends Drainable> {
  readonly #open = new Map<Drainable, { readonly request: Request; readonly name: string; readonly since: number }>();
  #onEmpty: (() => void) | undefined;
  #begun = false;

  constructor(private readonly limit: number) {}

  get begun(): boolean {
    return this.#begun;
  }

  /** @param name That of the request's function. */
  add(request: Request, name: string): void {
    if (!request.closesApp) this.#open.set(request, { request, name, since: performance.now() });
  }

  remove(request: Drainable): void {
    if (this.#open.delete(request) && this.#open.size === 0) this.#onEmpty?.();
  }

  /** For the request that calls `close()`. Those around it wait for it, so they are left out too. */
  excuse(request: Drainable | undefined): void {
    for (let each = request; each; each = each.parent) {
      each.closesApp = true;
      this.remove(each);
    }
  }

  /** Waits until no request is open. At the deadline it gives a fault that names those that are. */
  async wait(beansOf: (request: Request) => readonly string[]): Promise<HeddleError[]> {
    this.#begun = true;
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.#onEmpty = resolve;
      if (this.#open.size === 0) resolve();
      else if (this.limit !== Infinity) timer = setTimeout(resolve, this.limit);
    });
    clearTimeout(timer);
    const left = [...this.#open.values()];
    if (left.length === 0) return [];
    const details = left.slice(0, MOST_REQUESTS_NAMED).map(({ request, name, since }) => {
      const beans = beansOf(request);
      const age = `open for ${Math.round(performance.now() - since)} ms`;
      return `${name || 'An unnamed function'}: ${age}${beans.length > 0 ? `, with ${beans.join(', ')}` : ''}`;
    });
    if (left.length > details.length) details.push(`and ${left.length - details.length} more`);
    const summary = `${left.length === 1 ? '1 request' : `${left.length} requests`} did not finish within ${this.limit} ms.`;
    return [new HeddleError('TIMEOUT', summary, { details, hint: 'If they need longer, raise "timeouts.drain".' })];
  }
}
