// What differs between two lock files, in words.
import { annotationIn, type Lock } from './lock-file.js';

type Lines = readonly string[];

/** @param existing The headings of all methods that there are now, advised or not. */
export function differences(locked: Lock, now: Lock, existing: ReadonlySet<string>): string[] {
  const headings = [...new Set([...locked.methods.keys(), ...now.methods.keys()])].sort();
  const found = headings.flatMap((heading) => {
    const [before, after] = [locked.methods.get(heading) ?? [], now.methods.get(heading) ?? []];
    const split = heading.lastIndexOf(' in ');
    const note = `(${heading.slice(split + 1)}${existing.has(heading) ? '' : '; that method is gone or renamed'})`;
    const changes = [...new Set([...before, ...after].map(annotationIn))].flatMap((name) => {
      const isOfName = (line: string) => annotationIn(line) === name;
      const [was, is] = [before.filter(isOfName), after.filter(isOfName)];
      return name && was.length > 0 && is.length > 0 ? changedValues(name, was, is) : changedLines(was, is);
    });
    return changes.map((change) => `${heading.slice(0, split)}${change} ${note}`);
  });
  return locked.env === now.env
    ? found
    : [`The lock is of the environment "${locked.env}", not "${now.env}"`, ...found];
}

function changedValues(name: string, before: Lines, after: Lines): string[] {
  if (before.join('\n') === after.join('\n')) return [];
  const values = (lines: Lines) =>
    lines.map((line) => line.slice(name.length + 1, -1) || 'without a value').join(' and ');
  return [`: ${name} was ${values(before)}, is ${values(after)}`];
}

function changedLines(before: Lines, after: Lines): string[] {
  const [lost, gained] = [without(before, after), without(after, before)];
  const [keptBefore, keptAfter] = [without(before, lost).join('; '), without(after, gained).join('; ')];
  return [
    ...lost.map((line) => ` lost ${line}`),
    ...gained.map((line) => ` gained ${line}`),
    ...(keptBefore === keptAfter ? [] : [` changed its order from "${keptBefore}" to "${keptAfter}"`]),
  ];
}

/** Takes each of `others` out of `list` once, since one piece of advice may apply twice. */
function without(list: Lines, others: Lines): string[] {
  const rest = [...list];
  for (const other of others) if (rest.includes(other)) rest.splice(rest.lastIndexOf(other), 1);
  return rest;
}
