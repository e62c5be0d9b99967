// Reads a finder's name against the properties of its class, so that a property may hold "And", "Or" or "Not".
import { HeddleError, suggest } from '../../../index.js';
import { show } from '../../../internal.js';
import type { Model } from '../model/model.js';
import { capitalise } from '../model/names.js';
import type { Property } from '../model/properties.js';
import { FLAG } from '../model/value-types.js';
import * as is from './conditions.js';

export interface Comparator {
  readonly arity: number;
  condition(property: Property, args: readonly unknown[], model: Model): is.Condition;
}

export interface Clause {
  readonly property: Property;
  readonly comparator: Comparator;
}

export interface FinderPlan {
  readonly verb: 'find' | 'findAll' | 'count' | 'findOrCreate' | 'findOrSave' | 'listOrder';
  /** From a boolean form such as `findAllPublishedBy…`. */
  readonly flag: is.Condition | undefined;
  readonly clauses: readonly Clause[];
  readonly joiner: string | undefined;
}

const comparing = (comparison: is.Comparison): Comparator => ({
  arity: 1,
  condition: (property, [value]) => is.compare(property, comparison, value),
});

const EQUAL = comparing('=');

const PLAIN: Record<string, Comparator> = {
  '': EQUAL,
  Equal: EQUAL,
  LessThan: comparing('<'),
  LessThanEquals: comparing('<='),
  GreaterThan: comparing('>'),
  GreaterThanEquals: comparing('>='),
  Like: { arity: 1, condition: (property, [pattern]) => is.matches(property, 'like', pattern) },
  Ilike: { arity: 1, condition: (property, [pattern]) => is.matches(property, 'ilike', pattern) },
  Rlike: { arity: 1, condition: (property, [pattern]) => is.matches(property, 'rlike', pattern) },
  InList: { arity: 1, condition: (property, [list]) => is.inList(property, list) },
  Between: { arity: 2, condition: (property, [from, to]) => is.between(property, from, to) },
  InRange: {
    arity: 1,
    condition(property, [range]) {
      if (Array.isArray(range) && range.length === 2) return is.between(property, range[0], range[1]);
      throw is.invalidQuery(`The range for ${property.label} must be [from, to], but is ${show(range)}.`);
    },
  },
  IsNull: { arity: 0, condition: (property) => is.isNull(property, true) },
  IsNotNull: { arity: 0, condition: (property) => is.isNull(property, false) },
  IsEmpty: { arity: 0, condition: (property, _, model) => is.hasSize(model, property, '=', 0) },
  IsNotEmpty: { arity: 0, condition: (property, _, model) => is.hasSize(model, property, '>', 0) },
};

const COMPARATORS = Object.entries(PLAIN).flatMap(([word, plain]): [string, Comparator][] => [
  [word, plain],
  [
    `Not${word}`,
    plain === EQUAL ? comparing('<>') : { ...plain, condition: (...args) => is.not(plain.condition(...args)) },
  ],
]);

const PREFIX = /^(findAll|findOrCreate|findOrSave|find|count|listOrder)By(?!\p{Ll})(?=.)/u;
const LONGEST_NAME = 500;

/** Whether `name` is meant as a finder, even if it is misspelt. */
export function looksLikeFinder(model: Model, name: string): boolean {
  return PREFIX.test(name) || readFlag(model, name) !== undefined;
}

/** @throws {HeddleError} `MISSING_METHOD`, with the name that was probably meant. */
export function parseFinder(model: Model, name: string): FinderPlan {
  const prefix = PREFIX.exec(name);
  const head = prefix ? { verb: prefix[1], flag: undefined, end: prefix[0].length } : readFlag(model, name);
  if (!head || name.length > LONGEST_NAME) throw noFinder(model, name, 'It does not have the form of one.');
  const verb = head.verb as FinderPlan['verb'];
  if (head.end === name.length) return { verb, flag: head.flag, clauses: [], joiner: undefined };

  const reader = new ClauseReader(model, name);
  for (const joiner of ['And', 'Or']) {
    const clauses = reader.read(head.end, [joiner]);
    if (clauses) return checked(model, name, { verb, flag: head.flag, clauses, joiner });
  }
  if (reader.read(head.end, ['And', 'Or'])) {
    throw noFinder(model, name, 'A finder joins all its clauses by And, or all by Or: use withCriteria to mix them.');
  }
  throw reader.misspelling();
}

function checked(model: Model, name: string, plan: FinderPlan): FinderPlan {
  const { verb, clauses, joiner } = plan;
  const plain = clauses.every(({ comparator, property }) => comparator === EQUAL && property.kind !== 'collection');
  if (verb === 'listOrder' && (clauses.length > 1 || !plain)) {
    throw noFinder(model, name, 'listOrderBy takes the name of one field.');
  }
  const settable = clauses.every(({ property }) => model.properties.includes(property));
  if (verb.startsWith('findOr') && !(plain && settable && joiner === 'And')) {
    throw noFinder(model, name, `${verb}By takes only equality on declared fields, joined by And.`);
  }
  return plan;
}

function readFlag(model: Model, name: string) {
  if (!name.startsWith('find')) return undefined;
  for (const property of model.columns) {
    if (property.type !== FLAG) continue;
    for (const verb of ['findAll', 'find']) {
      for (const negation of ['', 'Not']) {
        const head = verb + negation + capitalise(property.name);
        const end =
          name === head ? head.length : name.startsWith(`${head}By`) && name !== `${head}By` && head.length + 2;
        if (end) return { verb, flag: is.compare(property, '=', negation === ''), end };
      }
    }
  }
  return undefined;
}

class ClauseReader {
  /** Longest first: `rockAndRoll` is taken before `rock` and `roll`. */
  readonly #words: [string, Property][];
  /** Where the last clause that could not be read starts. */
  #stuckAt = 0;

  constructor(
    readonly model: Model,
    readonly name: string,
  ) {
    this.#words = [...model.byName.values()]
      .map((property): [string, Property] => [capitalise(property.name), property])
      .sort(([a], [b]) => b.length - a.length);
  }

  read(start: number, joiners: readonly string[], deadEnds = new Set<number>()): Clause[] | undefined {
    const { name } = this;
    if (deadEnds.has(start)) return undefined;
    for (const [word, property] of this.#words) {
      if (!name.startsWith(word, start)) continue;
      for (const [suffix, comparator] of COMPARATORS) {
        if (!name.startsWith(suffix, start + word.length)) continue;
        const end = start + word.length + suffix.length;
        if (end === name.length) return [{ property, comparator }];
        const joiner = joiners.find((candidate) => name.startsWith(candidate, end));
        const rest = joiner && this.read(end + joiner.length, joiners, deadEnds);
        if (rest) return [{ property, comparator }, ...rest];
      }
    }
    deadEnds.add(start);
    this.#stuckAt = Math.max(this.#stuckAt, start);
    return undefined;
  }

  misspelling(): HeddleError {
    const { model, name } = this;
    const [before, rest] = [name.slice(0, this.#stuckAt), name.slice(this.#stuckAt)];
    const clauses = this.#words.flatMap(([word]) => COMPARATORS.map(([suffix]) => word + suffix));
    // The clause that is wrong may end at any joiner.
    const ends = [...rest.matchAll(/(?:And|Or)(?=\p{Lu})|$/gu)].map(({ index }) => index).filter(Boolean);
    const guesses = ends.flatMap((end) => {
      const written = rest.slice(0, end);
      return suggest(written, clauses, written.length > 3 ? 2 : 1).map((clause) => before + clause + rest.slice(end));
    });
    const reason = `"${rest}" does not start with a property and a comparator.`;
    return noFinder(model, name, `${reason} The properties are: ${[...model.byName.keys()].join(', ')}.`, guesses);
  }
}

function noFinder(model: Model, name: string, reason: string, suggestions: readonly string[] = []): HeddleError {
  const summary = `${model.name} has no finder ${name.slice(0, LONGEST_NAME)}().`;
  return new HeddleError('MISSING_METHOD', summary, { details: [reason], suggestions });
}
