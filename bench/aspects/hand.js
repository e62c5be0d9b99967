import { LRUCache } from 'lru-cache';
import { copyOf } from '../distinct.js';

const withCache = (Base, cache) =>
  class extends Base {
    work(x) {
      let result = cache.get(x);
      if (result === undefined) cache.set(x, (result = super.work(x)));
      return result;
    }
  };

const withRetry = (Base) =>
  class extends Base {
    async work(x) {
      for (let attempt = 1; ; attempt++) {
        try {
          return await super.work(x);
        } catch (error) {
          if (attempt === 3) throw error;
        }
      }
    }
  };

export const cached = (types) => types.map((type) => new (copyOf(withCache)(type, new LRUCache({ max: 1000 })))());

export const retried = (types) => types.map((type) => new (copyOf(withRetry)(type))());
