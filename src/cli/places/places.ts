// The places of faults and warnings. The debugger and the parser load only if there is something to find.
import type { HeddleError, Inspection } from '../../index.js';
import { subjectsOf, type Subject } from '../../internal.js';
import { placeOf, written, type Place } from '../mistakes.js';

export type Locate = (subject: Subject) => Place | undefined;

/** As many as a message lists. */
const MOST_PLACES = 25;

export async function withLocator<T>(use: (locate: Locate) => T): Promise<T> {
  // Node can be built without it.
  if (!process.features.inspector) return use(() => undefined);
  const [{ Engine }, { Locator }] = await Promise.all([import('./engine.js'), import('./locator.js')]);
  const engine = new Engine();
  try {
    const locator = new Locator(engine);
    return use((subject) => locator.placeOf(subject));
  } finally {
    engine.close();
  }
}

/** For each problem: where its cause was thrown, or else the declarations that it is about. */
export async function placesOf(
  problems: readonly HeddleError[],
  beans: Inspection['beans'],
): Promise<Map<HeddleError, Place[]>> {
  const classes = new Map(beans.map(({ name, type, form }) => [name, form === 'class' ? type : undefined]));
  const subjectsFor = (problem: HeddleError): readonly Subject[] => {
    const own = subjectsOf(problem);
    const onPath = () =>
      beansAtFault(problem).flatMap((name) => (classes.get(name) ? { type: classes.get(name) } : []));
    return (own.length > 0 ? own : onPath()).slice(0, MOST_PLACES);
  };
  const find = (locate: Locate) =>
    new Map(
      problems.map((problem) => {
        const thrownAt = placeOf(problem.cause);
        if (thrownAt) return [problem, [thrownAt]];
        // A member that no source declares, such as one that a metaclass added, still belongs to its class.
        const found = subjectsFor(problem).flatMap(
          (each) => locate(each) ?? ('type' in each ? locate({ type: each.type }) : undefined) ?? [],
        );
        return [problem, [...new Map(found.map((place) => [written(place), place])).values()]];
      }),
    );
  return problems.some((problem) => subjectsFor(problem).length > 0) ? withLocator(find) : find(() => undefined);
}

/** A path ends at the bean that is at fault, unless the fault lies in how beans hold each other. */
function beansAtFault({ code, path }: HeddleError): readonly string[] {
  if (code === 'CIRCULAR_DEPENDENCY') return path.slice(path.indexOf(path.at(-1)!), -1);
  return code === 'SCOPE_MISMATCH' ? path.slice(-2, -1) : path.slice(-1);
}
