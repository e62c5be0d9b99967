import type { AppConfig } from 'heddle';
import { CacheAspect } from './cache.js';
import { PriceService, type Supplier } from './price-service.js';
import { RetryAspect } from './retry.js';
import { RoleAspect } from './roles.js';
import { Metrics, TimingAspect } from './timing.js';

export function pricing(supplier: Supplier) {
  return {
    strict: true,
    classes: [PriceService, Metrics, RoleAspect, TimingAspect, CacheAspect, RetryAspect],
    beans: {
      supplier: { value: supplier },
      currentUser: { scope: 'request', supplied: true },
    },
  } satisfies AppConfig;
}
