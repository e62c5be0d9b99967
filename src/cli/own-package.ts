import { fileURLToPath } from 'node:url';

/** The folder of the Heddle that is running. All of its code runs from dist/bundle. */
export const OWN_PACKAGE = fileURLToPath(new URL('../..', import.meta.url));
