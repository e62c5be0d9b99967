import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { root } from './support/paths.js';

describe('the package.json for a copy of samples/billing', () => {
  const folder = join(root, 'samples/billing');
  const read = (...path: string[]) => readFileSync(join(...path), 'utf8');
  const template = JSON.parse(read(folder, 'package.template.json'));

  it('has each package that the sample imports', () => {
    const imported = readdirSync(folder, { recursive: true, encoding: 'utf8' })
      .filter((file) => file.endsWith('.ts'))
      .flatMap((file) => [...read(folder, file).matchAll(/(?:from |import\()'(?!\.|node:|heddle)([^']+)'/g)]);
    expect(template.dependencies).to.include.all.keys([...new Set(imported.map(([, name]) => name))]);
  });

  it('has the versions that the sample is tested with', () => {
    const { 'pg-boss': _byNode, ...wanted } = { ...template.dependencies, ...template.devDependencies };
    expect(JSON.parse(read(root, 'package.json')).devDependencies).to.include(wanted);
  });
});
