import assert from 'node:assert/strict';
import { project, runsApp } from './support.js';

const LISTED = `export const scanned = {
  modules: {
    'audit/audit-aspect.js': () => import('./app/audit/audit-aspect.js'),
    'billing/invoice.js': () => import('./app/billing/invoice.js'),
    'billing/invoice-service.js': () => import('./app/billing/invoice-service.js'),
    'billing/tax-service.js': () => import('./app/billing/tax-service.js'),
  },
};`;

describe('an esbuild bundle that holds Heddle', () => {
  const bundle = (format, file) =>
    `esbuild src/main.ts --bundle --platform=node --target=node20 --keep-names --format=${format} --outfile=${file}`;
  const files = { 'src/scan.ts': LISTED };

  it('as CommonJS', () => runsApp(`${bundle('cjs', 'out/app.cjs')} && node out/app.cjs`, { files }));
  it('as a minified ES module', () => runsApp(`${bundle('esm', 'out/app.js')} --minify && node out/app.js`, { files }));

  it('says what to write in place of a folder', () => {
    const { run, fail } = project();
    run(bundle('esm', 'out/app.js').replace('main.ts', 'config.ts'));
    const boot = `await (await import('heddle')).createApp({ scan: (await import('./out/app.js')).default.scan })`;
    assert.match(fail(`node --input-type=module -e "${boot}"`), /list its modules: { modules:/);
  });
});

describe('a Vite build for the server', () => {
  it('with import.meta.glob', () => {
    const files = {
      'src/scan.ts': `export const scanned = { modules: import.meta.glob('./**/*.ts', { base: './app', eager: true }) };`,
      'vite.config.js': `export default { build: { ssr: 'src/main.ts', rolldownOptions: { output: { keepNames: true } } } };`,
    };
    runsApp('vite build && node dist/main.js', { compilerOptions: { experimentalDecorators: true }, files });
  });
});
