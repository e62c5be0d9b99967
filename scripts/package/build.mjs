// Turns the compiler's output into dist/.
//
// The code is published once, as CommonJS bundles in dist/bundle. Each entry of "exports" in package.json gets two small
// files that pass its names on, one for `require` and one for `import`. So Jest and ts-node can load Heddle, and a
// process has one set of its classes and of what its decorators record, however each module asks for them.
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { posix, resolve } from 'node:path';
import { build } from 'rolldown';
import { adaptDeclarations, writeCommonJsDeclarations } from './declarations.mjs';
import {
  compilerOutput,
  inlinedHelpers,
  inlinedPackage,
  noteExports,
  portableLoading,
  shortLocalNames,
  skipReexports,
} from './plugins.mjs';

const BUNDLES = 'dist/bundle';

export async function buildPackage(compiled) {
  const { exports, bin } = JSON.parse(readFileSync('package.json', 'utf8'));
  const entries = Object.entries(exports)
    .filter(([, files]) => files.require)
    .map(([subpath, files]) => ({ name: subpath.slice(2) || 'heddle', file: posix.normalize(files.default) }));
  const command = { name: 'command', file: bin.heddle };
  const inputs = [...entries, command].map(({ name, file }) => [name, file.replace('dist', `./${compiled}`)]);

  const exportsByEntry = new Map();
  await build({
    input: Object.fromEntries(inputs),
    platform: 'node',
    // An entry's bundle may also export what other bundles need of it, which saves reading one more file.
    preserveEntrySignatures: 'allow-extension',
    external: /^(?![./\0]|[A-Z]:\\|jsonc-parser$)/,
    plugins: [
      compilerOutput(),
      inlinedPackage('jsonc-parser'),
      portableLoading(),
      skipReexports(resolve(compiled, 'internal.js')),
      shortLocalNames('heddle'),
      inlinedHelpers(),
      noteExports(exportsByEntry),
    ],
    checks: { pluginTimings: false },
    onLog: (level, log, report) => report(level === 'warn' ? 'error' : level, log),
    output: {
      dir: BUNDLES,
      format: 'cjs',
      strict: true,
      entryFileNames: '[name].cjs',
      chunkFileNames: '[name].cjs',
      // Errors and pointcuts show the names of our classes and functions.
      keepNames: true,
      comments: false,
      // V8 reads a file faster when each character is one byte.
      charset: 'ascii',
      sourcemap: true,
      // The package holds src/.
      sourcemapExcludeSources: true,
    },
  });

  adaptDeclarations('dist');
  for (const entry of entries) writeEntry(entry, exportsByEntry.get(entry.name));
  writeFileSync(command.file, `#!/usr/bin/env node\nimport '${pathToBundle(command)}';\n`);
  chmodSync(command.file, 0o755);
}

function writeEntry(entry, names) {
  const stem = entry.file.replace(/\.js$/, '');
  const sibling = `./${posix.basename(stem)}`;
  // Node finds a CommonJS file's names by reading it, which is quick for this file and slow for the bundle.
  write(`${stem}.cjs`, [
    `'use strict';`,
    `const bundle = require('${pathToBundle(entry)}');`,
    `Object.defineProperty(exports, '__esModule', { value: true });`,
    ...names.map((name) => `exports.${name} = bundle.${name};`),
  ]);
  write(`${stem}.js`, [`export { ${names.join(', ')} } from '${sibling}.cjs';`]);
  writeCommonJsDeclarations(stem);
}

function pathToBundle({ name, file }) {
  return `./${posix.relative(posix.dirname(file), `${BUNDLES}/${name}.cjs`)}`.replace(/^\.\/(?=\.)/, '');
}

function write(file, lines) {
  writeFileSync(file, `${lines.join('\n')}\n`);
}
