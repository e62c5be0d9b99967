// What every format draws. Ids are ours, so that no name can be taken for syntax.
import type { InspectedBean, Inspection } from '../../index.js';
import { groupBy } from '../../support/lookups.js';
import { advisedIn, Explainer, explainRemoved, type Explanation } from '../explanation.js';
import { printable } from '../terminal.js';

export interface Node {
  readonly id: string;
  readonly label: string;
  /** The second line, like `service · request`. */
  readonly note: string;
  readonly look: 'singleton' | 'prototype' | 'request' | 'aspect' | 'removed';
  readonly package: string;
  /** Nothing for advice that is a plain function, or for a bean that `when` removed. */
  readonly bean: Explanation | undefined;
  readonly inspected?: InspectedBean;
  readonly why?: readonly string[] | undefined;
}

export interface Edge {
  readonly from: Node;
  readonly to: Node;
  readonly kind: 'needs' | 'cycle' | 'advises';
  /** For `advises`: each method of `to` that meets advice of `from`, and that advice. */
  readonly advised?: readonly { readonly method: string; readonly kind: string; readonly advice: string }[];
}

export interface Diagram {
  readonly env: string;
  readonly nodes: readonly Node[];
  readonly edges: readonly Edge[];
  /** By name; the empty one holds the nodes that are in none. */
  readonly packages: ReadonlyMap<string, readonly Node[]>;
}

export const FILLS = {
  singleton: '#e8f0fe',
  prototype: '#e3f5e6',
  request: '#fff3d1',
  aspect: '#f3e6fb',
  removed: '#eeeeee',
};
export const STROKES = { needs: '#6b7686', cycle: '#d1242f', advises: '#8b3fc7' };

/** For a legend: `removed` is listed only where a bean was. */
export function fillsIn({ nodes }: Diagram): [look: string, fill: string][] {
  return Object.entries(FILLS).filter(([look]) => look !== 'removed' || nodes.some((node) => node.look === look));
}

export function diagramOf(inspection: Inspection): Diagram {
  const explainer = new Explainer(inspection);
  const beans = advisedIn(inspection).filter(({ name, dependents }) => name !== 'heddleApp' || dependents.length > 0);
  const nodes = beans.map((inspected, index): Node => {
    const bean = explainer.explain(inspected);
    const notes = [
      bean.form === 'class' ? bean.kind : bean.form,
      bean.lazy ? `lazy ${bean.scope}` : bean.scope,
      inspected.primary && 'primary',
      inspected.conditional && 'conditional',
      inspected.decoratedBy && 'decorated',
    ];
    return {
      id: `n${index}`,
      label: printable(bean.name),
      note: bean.kind === 'woven class' ? bean.kind : notes.filter(Boolean).join(' · '),
      look: bean.kind === 'aspect' ? 'aspect' : bean.scope,
      package: printable(bean.package),
      bean,
      inspected,
      why: bean.why,
    };
  });
  const byName = new Map(nodes.toReversed().map((node) => [node.bean!.name, node]));

  const functions = new Map<string, Node>();
  const functionNode = (name: string): Node => {
    const id = `f${functions.size}`;
    const node: Node = { id, label: printable(name), note: 'advice', look: 'aspect', package: '', bean: undefined };
    if (!functions.has(name)) functions.set(name, node);
    return functions.get(name)!;
  };
  const edges = nodes.flatMap((node): Edge[] => {
    const { dependencies, cycle, methods } = node.bean!;
    const advisers = new Map<Node, NonNullable<Edge['advised']>[number][]>();
    for (const method of methods) {
      for (const { bean, name, kind } of method.advice) {
        const from = (bean && byName.get(bean)) || functionNode(name);
        if (!advisers.has(from)) advisers.set(from, []);
        advisers.get(from)!.push({ method: method.name, kind, advice: name });
      }
    }
    return [
      ...dependencies.map((name): Edge => {
        const to = byName.get(name)!;
        return { from: node, to, kind: cycle.length > 0 && to.bean!.cycle === cycle ? 'cycle' : 'needs' };
      }),
      ...[...advisers].map(([from, advised]): Edge => ({ from, to: node, kind: 'advises', advised })),
    ];
  });

  nodes.push(...functions.values());
  for (const [index, bean] of inspection.removed.entries()) {
    const { name, definedAt, why } = explainRemoved(bean, inspection.env);
    const [label, reasons] = [printable(name), [`defined at ${definedAt}`, ...why]];
    nodes.push({
      id: `r${index}`,
      label,
      note: 'removed by when',
      look: 'removed',
      package: '',
      bean: undefined,
      why: reasons,
    });
  }
  return { env: printable(inspection.env), nodes, edges, packages: groupBy(nodes, (node) => node.package) };
}
