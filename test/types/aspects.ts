import { createApp, type JoinPoint } from 'heddle';
import * as all from 'heddle/aspects';
import { pino } from 'pino';
import { z } from 'zod';

const { aspects, Cacheable, CacheEvict, CircuitBreaker, ConcurrencyLimit, Logged } = all;
const { currentSignal, Retryable, Secured, Timeout, Traced, Validated } = all;

@Traced
@Secured(['admin', 'support'])
export class NoteService {
  tenant = 'a';

  @Logged({ level: 'debug' })
  @Secured((user: { id: number }) => user.id > 0)
  @Validated(z.number(), null)
  @Cacheable({ key: (id: number) => id, unless: (title: string) => title === '' })
  @Retryable({ on: [TypeError], delay: (attempt) => attempt * 10 })
  @CircuitBreaker({ on: (error) => error instanceof RangeError })
  @Timeout(100)
  @ConcurrencyLimit({ limit: 1, queue: 0 })
  async find(_id: number) {
    await fetch('/', { signal: currentSignal() });
  }

  @Cacheable({
    key(this: NoteService, id: number) {
      return [this.tenant, id];
    },
  })
  byTenant(_id: number) {}

  // @ts-expect-error -- "varyBy" is a list
  @Cacheable({ varyBy: 'tenant' })
  byName() {}

  @Cacheable({ varyBy: ['tenant.id'], key: (note) => note.id, unless: (title) => title.length === 0 })
  untyped(_note: { id: number }) {}

  // @ts-expect-error -- "keys" gives a list
  @CacheEvict({ name: 'notes', keys: (id: string) => id })
  // @ts-expect-error -- it needs a role
  @Secured
  // @ts-expect-error -- it needs a time
  @Timeout
  // @ts-expect-error -- it needs the cache's name
  @CacheEvict({})
  // @ts-expect-error -- a JSON Schema is no Standard Schema
  @Validated({ type: 'string' })
  // @ts-expect-error -- the option is "attempts"
  @Retryable({ retries: 3 })
  async misused() {}
}

export const schemasOf = (call: JoinPoint) => call.annotation(Validated)?.length satisfies number | undefined;

await createApp({
  annotate: [{ on: 'bean(*Service)', with: [Traced(), Validated(z.string())] }],
  plugins: [
    aspects({ logger: pino(), cacheStores: { notes: new Map<string, unknown>(), other: 'redis' } }),
    aspects({ authorize: (call, value) => (typeof value === 'function' ? value(call) === true : value.length > 0) }),
    // @ts-expect-error -- only true lets a call pass, so a user is no answer
    aspects({ authorize: () => ({ id: 1 }) }),
  ],
});
