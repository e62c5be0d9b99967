import { Service } from 'heddle';
import { Cacheable, CacheEvict, Retryable, Secured, Validated } from 'heddle/aspects';
import { z } from 'zod';

export class SupplierBusy extends Error {}

export interface Supplier {
  quote(product: string): Promise<number>;
}

@Service
@Secured('customer')
export class PriceService {
  supplier!: Supplier;
  #markup = 1.5;

  @Cacheable({ name: 'prices', ttl: 60_000 })
  @Retryable({ attempts: 3, on: SupplierBusy, delay: 5 })
  async price(product: string) {
    return (await this.supplier.quote(product)) * this.#markup;
  }

  /** A call to a method of the same bean is advised too, so this one uses the cache. */
  async total(products: readonly string[]) {
    const prices = await Promise.all(products.map((product) => this.price(product)));
    return prices.reduce((sum, price) => sum + price, 0);
  }

  @Secured('manager')
  @Validated(z.number().positive())
  @CacheEvict({ name: 'prices' })
  setMarkup(markup: number) {
    this.#markup = markup;
  }
}
