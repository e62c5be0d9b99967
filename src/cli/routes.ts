import type { Inspection } from '../index.js';
import { listRoutes } from '../plugins/web/index.js';
import type { Options } from './arguments.js';
import { shownAdvice } from './plumbing.js';
import { count, printable, type Stream } from './terminal.js';

export function routes(inspection: Inspection, options: Options, out: Stream): void {
  const beans = new Map(inspection.beans.map((bean) => [bean.name, bean]));
  const found = listRoutes(inspection).map(({ method, url, beanName, action }) => {
    const advice = beans.get(beanName)!.methods.find(({ name, kind }) => name === action && !kind)?.advice ?? [];
    return { method, url, bean: beanName, action, advice };
  });
  if (options.json) return out.json({ routes: found });

  const width = found.reduce((widest, { url }) => Math.max(widest, printable(url).length), 0);
  for (const { method, url, bean, action, advice } of found) {
    const route = `${method.padEnd('DELETE'.length)} ${printable(url).padEnd(width)}`;
    out.line(`${out.paint('bold', route)}  ${printable(`${bean}.${action}`)}`);
    for (const [index, { kind, name, conditional, skippedOn }] of shownAdvice(advice).entries()) {
      const notes = `${conditional ? ', on some calls' : ''}${skippedOn ? `, skipped on ${skippedOn}` : ''}`;
      out.line(`  ${index + 1}. ${out.paint('cyan', kind)} ${printable(name + notes)}`);
    }
  }
  out.line(`${found.length > 0 ? '\n' : ''}${count(found.length, 'route')}.`);
}
