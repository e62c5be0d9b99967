// How the processes of a test run hand their counts to `heddle coverage`. A runner may kill a worker without an exit
// event, so each count is written at once. Each copy of Heddle has a file of its own, with one line for each guard of
// each method. The line starts with counts of a fixed width, which are overwritten in place.

export interface CoverageRequest {
  readonly folder: string;
  /** The names of the advice to count. If there are none, it is the before advice of guards. */
  readonly advice: readonly string[];
  /** Whether an app that is only inspected lists its methods too. */
  readonly inspects: boolean;
}

export interface Guarded {
  readonly method: string;
  readonly bean: string;
  readonly advice: string;
  /** The names in the request that the advice answers to. */
  readonly pickedBy: readonly string[];
  /** Around advice that the method must meet. It may be a check or a timer, so it is named but not counted. */
  readonly isUncounted?: boolean;
}

const OUTCOMES = ['passed', 'refused', 'crashed'] as const;
export type Outcome = (typeof OUTCOMES)[number];
export type Counts = Guarded & Record<Outcome, number>;

const WIDTH = 12;

/** The real module, where a test has mocked its import. */
const files = () => process.getBuiltinModule('node:fs');

export class CountsFile {
  // Taken now, before a test can stub them.
  readonly #fs = (({ openSync, writeSync, closeSync }) => ({ openSync, writeSync, closeSync }))(files());
  readonly #path: string;
  readonly #lines = new Map<string, { readonly at: number } & Record<Outcome, number>>();
  #size = 0;

  constructor(folder: string) {
    this.#path = `${folder}/${process.getBuiltinModule('node:crypto').randomUUID()}`;
  }

  /** Lists the guard if it is new, and counts the outcome if there is one. */
  add(guarded: Guarded, outcome?: Outcome, by = 1): void {
    const key = JSON.stringify(guarded);
    let line = this.#lines.get(key);
    if (!line) {
      line = { at: this.#size, passed: 0, refused: 0, crashed: 0 };
      this.#size += this.#write(`${'0'.repeat(WIDTH * OUTCOMES.length)}${key}\n`, line.at);
      this.#lines.set(key, line);
    }
    if (outcome)
      this.#write(String((line[outcome] += by)).padStart(WIDTH, '0'), line.at + WIDTH * OUTCOMES.indexOf(outcome));
  }

  /** The file is not kept open: Jest loads a copy of Heddle for each test file, and would run out of descriptors. */
  #write(text: string, at: number): number {
    const { openSync, writeSync, closeSync } = this.#fs;
    const descriptor = openSync(this.#path, this.#size === 0 ? 'w' : 'r+');
    try {
      return writeSync(descriptor, text, at);
    } finally {
      closeSync(descriptor);
    }
  }
}

/** The sums of all files in the folder. */
export function readCounts(folder: string): Counts[] {
  const sums = new Map<string, Counts>();
  for (const name of files().readdirSync(folder)) {
    // What follows the last line break was cut off.
    for (const line of files().readFileSync(`${folder}/${name}`, 'utf8').split('\n').slice(0, -1)) {
      const key = line.slice(WIDTH * OUTCOMES.length);
      const sum = sums.get(key) ?? { ...(JSON.parse(key) as Guarded), passed: 0, refused: 0, crashed: 0 };
      OUTCOMES.forEach((outcome, index) => (sum[outcome] += Number(line.slice(WIDTH * index, WIDTH * (index + 1)))));
      sums.set(key, sum);
    }
  }
  return [...sums.values()];
}
