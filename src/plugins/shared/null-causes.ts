// How the domain plugin tells the web plugin why it gave null, though neither may import the other.
import { channel } from 'node:diagnostics_channel';

/** Carries the `VALIDATION_FAILED` that a `save()` did not throw, or nothing for a look-up that found no row. */
export const nullCauses = channel('heddle.null-cause');

/** The result of a look-up that found no row. */
export function notFound(): null {
  nullCauses.publish(undefined);
  return null;
}
