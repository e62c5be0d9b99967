import { ExponentialBackoff, handleAll, retry } from 'cockatiel';
import { copyOf } from '../distinct.js';

const withRetry = (Base, policy) =>
  class extends Base {
    work(x) {
      return policy.execute(() => super.work(x));
    }
  };

export function retried(types) {
  // Its `maxAttempts` does not count the first call.
  const policy = retry(handleAll, { maxAttempts: 2, backoff: new ExponentialBackoff() });
  return types.map((type) => new (copyOf(withRetry)(type, policy))());
}
