// Under `heddle coverage`, counts how each guard of each method ends. The probe is on the guard's own function, so it never
// sees an error of the method, or of the advice further in.
import { ContextKey } from '../../support/async-context.js';
import { failure, reportError } from '../../support/reports.js';
import { rowAtGate, type Row } from '../advice/guards.js';
import type { Probe } from '../advice/watch.js';
import type { AdviceRegistry, Advisor } from '../advice/registry.js';
import { signatureOf } from '../pointcut/facts.js';
import type { Weaver } from '../weaver.js';
import { CountsFile, type CoverageRequest, type Guarded } from './counts-file.js';
import { isCrash } from './crashes.js';

/** One run of a guard. */
interface Check {
  /** The guard that was running when this one began, as when it asks a bean that is guarded too. */
  readonly outer: Check | undefined;
  /** What the guards that it reached have thrown. */
  readonly nestedErrors: unknown[];
  isCounted: boolean;
  /** Around advice has returned without `proceed`. A generator or a callback may yet call it. */
  mayProceed?: boolean;
}

let recorder: Recorder | undefined;

/** Called before the boot of each app in a process that runs under `heddle coverage`. */
export function recordCoverage(
  requested: string,
  weaver: Weaver,
  starts: boolean,
): { listGuarded(): void } | undefined {
  recorder ??= new Recorder(JSON.parse(requested) as CoverageRequest);
  return starts || recorder.request.inspects ? recorder.attachTo(weaver) : undefined;
}

class Recorder {
  readonly #file: CountsFile;
  readonly #running = new ContextKey<Check>();
  #hasWarned = false;

  constructor(readonly request: CoverageRequest) {
    this.#file = new CountsFile(request.folder);
  }

  attachTo(weaver: Weaver): { listGuarded(): void } {
    // A boot that a test expects to fail lists nothing.
    let hasBooted = false;
    const listed = (row: Row) => {
      const guards = this.#guardsIn(row, weaver.advice);
      try {
        if (hasBooted) for (const guarded of guards.values()) this.#file.add(guarded);
      } catch (error) {
        this.#warn(error);
      }
      return guards;
    };
    weaver.observe({
      probesFor: (_, row) => {
        const guards = new Map([...listed(row)].filter(([, { isUncounted }]) => !isUncounted));
        if (guards.size === 0) return undefined;
        return { advice: (advisor) => (guards.has(advisor) ? this.#probe(advisor, guards.get(advisor)!) : undefined) };
      },
      onError: (error) => this.#warn(error),
    });
    return {
      listGuarded() {
        hasBooted = true;
        if (weaver.advice.all.length > 0) weaver.table.rowsOf(weaver.table.advisable()).forEach(listed);
      },
    };
  }

  #guardsIn(row: Row, registry: AdviceRegistry): Map<Advisor, Guarded> {
    const { owner, method } = row;
    const wanted = this.request.advice;
    const guards = new Map<Advisor, Guarded>();
    const seen = new Map<string, number>();
    for (const { advice } of (wanted.length > 0 ? row : rowAtGate(row)).chain.entries) {
      const pickedBy = wanted.filter((name) => registry.namesOf(advice).has(name));
      // After advice comes too late to keep a call from the method.
      const isWanted =
        wanted.length > 0 ? pickedBy.length > 0 && !advice.kind.startsWith('after') : advice.kind === 'before';
      const isUncounted = wanted.length === 0 && advice.kind === 'around' && !isOurs(advice);
      if (!isWanted && !isUncounted) continue;
      // Two functions may have one name, and a refusal by one says nothing of the other.
      const { name } = advice.body;
      const number = seen.set(name, (seen.get(name) ?? 0) + 1).get(name)!;
      guards.set(advice, {
        method: [method.isStatic && 'static', method.access, signatureOf(owner, method)].filter(Boolean).join(' '),
        bean: owner.names[0]!,
        advice: number > 1 ? `${name} (${number})` : name,
        pickedBy,
        isUncounted,
      });
    }
    return guards;
  }

  /** Around advice lets a call pass by proceeding, and refuses it by ending without that. */
  #probe({ kind }: Advisor, guarded: Guarded): Probe<Check> {
    return {
      context: this.#running,
      start: () => ({ outer: nearestUndecided(this.#running.getStore()), nestedErrors: [], isCounted: false }),
      proceeds: (check) => {
        if (check.mayProceed) this.#file.add(guarded, 'refused', -1);
        else if (check.isCounted) return;
        [check.isCounted, check.mayProceed] = [true, false];
        this.#file.add(guarded, 'passed');
      },
      end: (check, hasFailed, outcome) => {
        if (check.isCounted) return;
        check.isCounted = true;
        check.mayProceed = !hasFailed;
        if (!hasFailed) return this.#file.add(guarded, kind === 'before' ? 'passed' : 'refused');
        check.outer?.nestedErrors.push(outcome);
        this.#file.add(guarded, check.nestedErrors.includes(outcome) || isCrash(outcome) ? 'crashed' : 'refused');
      },
    };
  }

  #warn(error: unknown): void {
    if (!this.#hasWarned) reportError(undefined, failure('CANNOT_WRITE', 'Counting for "heddle coverage"', error));
    this.#hasWarned = true;
  }
}

function isOurs({ body, traits }: Advisor): boolean {
  return traits !== undefined || (body.bean?.startsWith('heddle.') ?? false);
}

function nearestUndecided(check: Check | undefined): Check | undefined {
  return check?.isCounted ? nearestUndecided(check.outer) : check;
}
