/** The key of a static function, which gives the names of a domain class's hidden fields. Any copy of Heddle knows it. */
export const HIDDEN_NAMES = Symbol.for('heddle.hiddenNames');

export type HiddenNames = (type: object) => readonly string[];
