import type { AppConfig } from 'heddle';
import { aspects, Timeout } from 'heddle/aspects';
import { PriceService, type Supplier } from './price-service.js';
import { Metrics, TimingAspect } from './timing.js';

export interface User {
  readonly roles: readonly string[];
}

export function pricing(supplier: Supplier) {
  return {
    strict: true,
    classes: [PriceService, Metrics, TimingAspect],
    beans: {
      supplier: { value: supplier },
      currentUser: { scope: 'request', supplied: true },
    },
    plugins: [
      aspects({
        // Prices are the same for everyone. With this option, a result that turns out to depend on the caller is not cached.
        varyBy: [],
        // `currentUser` is a request bean, so each call is judged for its own caller.
        authorize: (_call, role, app) => app.get<User>('currentUser').roles.some((own) => own === role),
      }),
    ],
    // Any annotation can also be applied by pointcut.
    annotate: [{ on: 'execution(async * PriceService.price(..))', with: [Timeout(2000)] }],
  } satisfies AppConfig;
}
