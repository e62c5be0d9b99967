// How the domain plugin tells the web plugin of a failed validation, though neither may import the other.
import { channel } from 'node:diagnostics_channel';

/** Carries the `VALIDATION_FAILED` that a `save()` did not throw, since it gave null. */
export const invalidSaves = channel('heddle.invalid-save');
