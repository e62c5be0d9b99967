import { Component } from 'heddle';
import { CircuitBreaker, currentSignal, Retryable, Timeout } from 'heddle/aspects';
import type { FakeProvider } from './fake-provider.js';

@Component
export class PaymentGateway {
  fakeProvider!: FakeProvider;

  /** A failed call may have charged, so it is safe to retry only because of `idempotencyKey`. */
  @Retryable({ attempts: 3 })
  @CircuitBreaker({ name: 'provider' })
  @Timeout(2000)
  async charge(idempotencyKey: string, cents: number) {
    return this.fakeProvider.charge({ idempotencyKey, cents, signal: currentSignal() });
  }
}
