export {
  Cacheable,
  CacheEvict,
  CircuitBreaker,
  ConcurrencyLimit,
  Logged,
  Retryable,
  Secured,
  Timeout,
  Traced,
  Validated,
} from './annotations.js';
export { currentSignal } from './context.js';
export { aspects } from './plugin.js';
export type {
  AspectsOptions,
  CacheableOptions,
  CacheEvictOptions,
  CacheStore,
  CircuitBreakerOptions,
  ConcurrencyLimitOptions,
  LoggedOptions,
  Logger,
  RetryableOptions,
  SecuredValue,
  TracedOptions,
} from './types.js';
