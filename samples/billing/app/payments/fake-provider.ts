import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Component } from 'heddle';

/** Stands in for a payment provider's client. Like a real provider, it charges once for each key. */
@Component
export class FakeProvider {
  readonly charges = new Map<string, { id: string; cents: number }>();
  /** How many of the next calls fail after they have charged. */
  answersToLose = 0;

  async charge({ idempotencyKey, cents, signal }: { idempotencyKey: string; cents: number; signal?: AbortSignal }) {
    const charge = this.charges.get(idempotencyKey) ?? { id: `ch_${randomUUID()}`, cents };
    this.charges.set(idempotencyKey, charge);
    await sleep(50, undefined, { signal });
    if (this.answersToLose === 0) return charge.id;
    this.answersToLose--;
    throw new Error('The connection to the provider was lost.');
  }
}
