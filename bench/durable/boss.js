import { BOSS_PACKAGE } from '../cases.js';

const library = await import(BOSS_PACKAGE);

/** The class of the pg-boss that this Node takes. */
export const PgBoss = library.PgBoss ?? library.default;
