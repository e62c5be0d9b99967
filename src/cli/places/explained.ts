// Adds to an explanation where the bean's class, its fields, its methods and their advice are written.
import type { InspectedBean, Inspection, MethodDescription } from '../../index.js';
import { subjectsOf, type Subject } from '../../internal.js';
import type { Explanation } from '../explanation.js';
import { placeData } from '../mistakes.js';
import type { Locate } from './places.js';

export type PlacedExplanation = ReturnType<typeof withPlaces>;

export function withPlaces(explanation: Explanation, bean: InspectedBean, { classes }: Inspection, locate: Locate) {
  const first = (subjects: readonly Subject[]) => placeData(subjects.map(locate).find(Boolean));
  const changed = classes.find(({ type }) => type === bean.type)?.methods ?? [];
  /** No class declares a method that a metaclass added. */
  const added = ({ name, kind }: MethodDescription): Subject[] =>
    changed
      .filter((each) => !kind && each.name === name)
      .map(({ source, implementation }) => (source ? { type: source, member: name } : { fn: implementation }));
  const placed = <M extends { readonly advice: readonly object[] }>(shown: M, method: MethodDescription) => ({
    ...(shown as Omit<M, 'advice'>),
    advice: shown.advice.map((advice: M['advice'][number], index) => ({
      ...advice,
      ...first(subjectsOf(method.advice[index]!)),
    })),
    ...first([...subjectsOf(method), ...added(method)]),
  });
  const { methods, unreachable, ...rest } = explanation;
  return {
    ...rest,
    ...first([{ type: bean.type }]),
    fields: subjectsOf(bean).flatMap((field) =>
      'member' in field ? { name: String(field.member), ...first([field]) } : [],
    ),
    methods: methods.map((method, index) => placed(method, bean.methods[index]!)),
    ...(unreachable && { unreachable: unreachable.map((method, index) => placed(method, bean.unreachable![index]!)) }),
  };
}
