import { LONGEST_NAME_COMPARED, suggest } from './suggest.js';

const MOST_COMPARISONS = 100_000;
const FEWEST_FULL_SEARCHES = 10;

/**
 * `suggest`, for many questions about the same names, in a time that grows in line with both. Once it has made too many
 * comparisons it looks names up instead, which finds all that are one edit away, and few that are further.
 */
export class NameIndex {
  readonly #names: readonly string[];
  readonly #answers = new Map<string, string[]>();
  /** The places of the names that have each form. */
  #byForm: Map<string, number[]> | undefined;

  constructor(names: Iterable<string>) {
    this.#names = [...names];
  }

  near(name: string): string[] {
    if (name.length > LONGEST_NAME_COMPARED) return [];
    let near = this.#answers.get(name);
    if (!near) {
      const asked = this.#answers.size;
      const searchesAll = asked < FEWEST_FULL_SEARCHES || asked * this.#names.length < MOST_COMPARISONS;
      this.#answers.set(name, (near = suggest(name, searchesAll ? this.#names : this.#sharingAForm(name))));
    }
    return near;
  }

  #sharingAForm(name: string): string[] {
    const byForm = (this.#byForm ??= indexByForm(this.#names));
    const places = new Set(formsOf(name).flatMap((form) => byForm.get(form) ?? []));
    return [...places].sort((a, b) => a - b).map((place) => this.#names[place]!);
  }
}

function indexByForm(names: readonly string[]): Map<string, number[]> {
  const byForm = new Map<string, number[]>();
  names.forEach((name, place) => {
    if (name.length > LONGEST_NAME_COMPARED + 1) return;
    for (const form of formsOf(name)) if (!byForm.get(form)?.push(place)) byForm.set(form, [place]);
  });
  return byForm;
}

/** The name, and the name without each of its letters. Two names that are one edit apart have one of these in common. */
function formsOf(name: string): string[] {
  const whole = name.toLowerCase();
  return Array.from({ length: whole.length + 1 }, (_, at) => whole.slice(0, at) + whole.slice(at + 1));
}
