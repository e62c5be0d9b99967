// What the page's script knows of the app.
import type { AdviceDescription } from '../../index.js';
import { isInEffect } from '../../internal.js';
import { groupBy } from '../../support/lookups.js';
import { isOwnAdvice, shownAdvice } from '../plumbing.js';
import { describeAnnotation, shownAnnotations } from './annotations.js';
import type { Diagram, Node } from './diagram.js';
import type { EntryPoint } from './entry-points.js';
import type { Layout } from './layout.js';

/** The named pointcuts of our plugins, such as those that a filter becomes. */
const OWN_POINTCUT = /\bheddle[A-Z]\w*\(\)/;

export function pageData(
  { nodes, edges }: Diagram,
  layout: Layout,
  names: ReadonlyMap<Node, readonly string[]>,
  entryPoints: readonly EntryPoint[],
): object {
  // Each is listed once, since listing its members for each of them would grow with the square.
  const cycles = groupBy(
    nodes.filter(({ bean }) => bean?.cycle.length),
    ({ bean }) => bean!.cycle,
  );
  return {
    nodes: nodes.map((node) => {
      const { id, label, note, why } = node;
      return { id, label, note, why, forms: names.get(node), box: layout.nodes.get(node), bean: beanOf(node) };
    }),
    packages: Array.from(layout.packages, ([label, box]) => ({ label, box })),
    advice: edges.flatMap(({ from, to, advised = [] }) =>
      advised.map((each) => ({ from: from.id, to: to.id, ...each })),
    ),
    cycles: Array.from(cycles.values(), (members) => members.map(({ id }) => id)),
    entryPoints,
  };
}

function beanOf({ bean, inspected }: Node): object | undefined {
  if (!bean) return undefined;
  const { cycle: _cycle, advises: _advises, methods, unreachable = [], ...facts } = bean;
  return {
    ...facts,
    methods: methods.map((method, index) => ({
      ...method,
      advice: method.advice.map(adviceOf),
      annotations: shownAnnotations(inspected!.methods[index]!).map(
        (use) => `${describeAnnotation(use)}${isInEffect(use) ? '' : ', not in effect'}`,
      ),
    })),
    unreachable: unreachable
      .map((member) => ({ ...member, advice: shownAdvice(member.advice).map(adviceOf) }))
      .filter(({ advice }) => advice.length > 0),
  };
}

function adviceOf(advice: Omit<AdviceDescription, 'bean'> & { readonly bean: string | null | undefined }): object {
  return isOwnAdvice(advice) || OWN_POINTCUT.test(advice.pointcut) ? { ...advice, pointcut: undefined } : advice;
}
