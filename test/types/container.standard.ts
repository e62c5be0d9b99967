// Only a standard decorator sees the type of its field.
import { Inject } from 'heddle';

abstract class Handler {
  abstract handle(): void;
}

export class Mistakes {
  // @ts-expect-error that would be one object
  @Inject(Handler) array!: Handler[];
  // @ts-expect-error that would be one object
  @Inject(Handler, { optional: true }) maybeArray?: readonly Handler[];
  // @ts-expect-error that would be an array
  @Inject(Handler, { all: true }) single!: Handler;
}
