import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import {
  AWKWARD_CONFIG,
  AWKWARD_NAMES,
  ENTRY_POINTS_CONFIG,
  heddle,
  largeConfig,
  sample,
  withConfig,
} from './support.js';

const SHOWN_NAMES = AWKWARD_NAMES.with(3, 'two\\u000alines\\u001b[31m');

describe('heddle graph', () => {
  it('draws packages, scopes, cycles and aspects in DOT', async () => {
    const { code, stdout } = await heddle(sample('shop'), 'graph');
    expect(code).to.equal(0);
    expect(stdout).to.match(/subgraph cluster_\d+ {\s+label="orders";\s+n3 \[label="basket\\ncomponent · request"/);
    const names = new Map(Array.from(stdout.matchAll(/(n\d+) \[label="(\w+)/g), ([, id, name]) => [id, name]));
    const edges = Array.from(stdout.matchAll(/(n\d+) -> (n\d+)(.*);/g), ([, from, to, style]) => {
      const kind = style.includes('dashed') ? 'advises' : style.includes('penwidth') ? 'cycles with' : 'needs';
      return `${names.get(from)} ${kind} ${names.get(to)}`;
    });
    expect(edges).to.have.members([
      'auditAspect advises paymentService',
      'catalogService needs prices',
      'orderService cycles with paymentService',
      'orderService needs basket',
      'orderService needs catalogService',
      'paymentService cycles with orderService',
      'securityAspect advises paymentService',
      'securityAspect needs shopper',
    ]);
  });

  it('writes Mermaid to a file whose ending asks for it', async () => {
    const folder = sample('shop');
    expect((await heddle(folder, 'graph', '--out', 'docs/beans.mmd')).stdout).to.equal('Wrote docs/beans.mmd.\n');
    const text = readFileSync(join(folder, 'docs/beans.mmd'), 'utf8');
    expect(text).to.include('subgraph p0["billing"]\n    n0["paymentService<br>service · singleton"]:::singleton');
    for (const edge of ['n0 ==> n4', 'n2 -.-> n0', 'n4 --> n3']) expect(text).to.include(edge);
  });

  it('keeps any name as text in DOT', async () => {
    const { stdout } = await heddle(withConfig(AWKWARD_CONFIG), 'graph', '--format', 'dot');
    const labels = Array.from(stdout.matchAll(/^ +n\d+ \[label="((?:[^"\\]|\\.)*)\\n[\w ·]+", fillcolor="#\w+"];$/gm));
    const read = (label: string) => label.replace(/\\(.)/g, '$1').replaceAll('&amp;', '&');
    expect(labels.map(([, label]) => read(label))).to.deep.equal(SHOWN_NAMES);
  });

  it('keeps any name as text in Mermaid', async () => {
    const { stdout } = await heddle(withConfig(AWKWARD_CONFIG), 'graph', '--format', 'mermaid');
    const labels = Array.from(stdout.matchAll(/^ +n\d+\["((?:[\p{L}\d.]|#\d+;)+)<br>/gmu));
    const read = (label: string) => label.replace(/#(\d+);/g, (_, code) => String.fromCodePoint(code));
    expect(labels.map(([, label]) => read(label))).to.deep.equal(SHOWN_NAMES);
  });

  it('writes a page that refers to no other file, and takes no markup from a name', async () => {
    const { stdout } = await heddle(withConfig(AWKWARD_CONFIG), 'graph', '--format', 'html');
    expect(stdout.match(/<\/script>/g)).to.have.length(2);
    expect(stdout).not.to.match(/<img|<link|<script[^>]*src|https?:|NaN/);
  });

  it('lays out an empty app, and a chain of 3,000 beans in one package', async () => {
    const configs = ['export default {};', largeConfig(3000, 3000)];
    const [empty, long] = await Promise.all(
      configs.map((config) => heddle(withConfig(config), 'graph', '-o', 'a.html')),
    );
    for (const result of [empty, long])
      expect(result).to.deep.equal({ code: 0, stdout: 'Wrote a.html.\n', stderr: '' });
  });

  const dataIn = (page: string) => JSON.parse(/<script id="data"[^>]*>(.*)<\/script>/.exec(page)[1]);

  it('calls an entry point guarded only if its guards act on every call, and hides internal pointcuts', async () => {
    const { code, stdout, stderr } = await heddle(withConfig(ENTRY_POINTS_CONFIG), 'graph', '-f', 'html');
    expect(code, stderr).to.equal(0);
    const rows = dataIn(stdout).entryPoints.map(({ kind, trigger, verdict, guards }) => {
      const checks = guards.map(({ annotations, advice, gap }) =>
        [...annotations, advice, gap].filter(Boolean).join(' / '),
      );
      return [`${kind} ${trigger}: ${verdict}`, ...checks].join(' | ');
    });
    expect(rows).to.have.members([
      'route GET /invoices: guarded | filter "signIn" (before)',
      'route GET /open: none',
      'route GET /logged: none',
      'exposed invoiceService.read: guarded | @Secured(ownsInvoice) / SecuredAspect.check',
      'exposed invoiceService.markup: guarded | @Secured("</script><img src=x>") / SecuredAspect.check',
      'exposed invoiceService.cached: none | @security.Role("admin") / checkRole / skipped on a cache hit',
      'exposed invoiceService.both: partly | @Secured("user") / SecuredAspect.check | @security.Role("admin") / checkRole / skipped on a cache hit',
      'exposed invoiceService.sometimes: none | checkText / only on some calls',
      'exposed invoiceService.validated: none',
      'exposed vaultService.look: guarded | @security.Role("user") on its class / checkRole',
      'exposed vaultService.empty: guarded | @security.Role("admin") / checkRole',
      'exposed vaultService.exempt: none | @security.Role("user") on its class / no advice acts on it',
      'listener Placed: none | its advice is not known until it is built',
      'listener Placed, afterCommit: none',
      'job every 1000 ms: guarded | @Secured("system") / SecuredAspect.check',
    ]);
    expect(stdout)
      .to.contain('args(String)')
      .and.not.match(/heddleFilter|@within\(heddle\.|<img/);
  });

  it('keeps the part of a long name that differs', async () => {
    const names = ['Domestic', 'Foreign', 'Foreign2'].map(
      (word) => `${'customerAccountStatement'.repeat(2)}${word}${'ExportService'.repeat(3)}`,
    );
    const config = `export default { beans: Object.fromEntries(${JSON.stringify(names)}.map((name) => [name, { value: 1 }])) };`;
    const { stdout } = await heddle(withConfig(config), 'graph', '-f', 'html');
    const shown = Array.from(stdout.matchAll(/ y="18">([^<]*)/g), ([, name]) => name);
    expect(shown.map((name) => /Domestic|Foreign2?/.exec(name)?.[0])).to.deep.equal([
      'Domestic',
      'Foreign',
      'Foreign2',
    ]);
    for (const name of shown) expect(name).to.contain('…').and.have.length.below(43);
  });

  it('warns of a graph that Mermaid would refuse', async () => {
    const { code, stderr } = await heddle(withConfig(largeConfig(250)), 'graph', '-f', 'mermaid');
    expect(code).to.equal(0);
    expect(stderr).to.include('[GRAPH_TOO_LARGE]');
  });
});
