import { Service } from 'heddle';

@Service
export class TaxService {
  private readonly rate = 0.2;

  add(net: number): number {
    return net * (1 + this.rate);
  }
}
