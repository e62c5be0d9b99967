// Gives the code and the versions that the installed package's manual names, so that the tests run those very lines.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { compileFunction } from 'node:vm';

const read = (path) => readFileSync(new URL(path, import.meta.url), 'utf8');
const manual = read('node_modules/heddle/docs/transactions.md');

export const installedVersion = (name) => JSON.parse(read(`node_modules/${name}/package.json`)).version;

function rowOf(library) {
  const row = manual.split('\n').find((line) => line.startsWith(`| ${library} |`));
  assert.ok(row, `The manual's table has no row for ${library}.`);
  const [, , versions, lines] = row.split('|').map((cell) => cell.trim());
  return { versions, lines };
}

/** The lowest or highest version in the library's row, whichever this run is for. */
export function namedVersion(library) {
  const versions = rowOf(library).versions.split(' to ');
  return process.env.HEDDLE_VERSIONS === 'lowest' ? versions[0] : versions.at(-1);
}

/** Evaluates the first code in the library's row, with `names` in scope. */
export function lineFor(library, names) {
  const [, code] = /`(.+?)`/.exec(rowOf(library).lines);
  return compileFunction(`return ${code}`, Object.keys(names))(...Object.values(names));
}

/** Imports the block of code whose first line is a comment with that file's name. */
export function recipe(file) {
  const blocks = Array.from(manual.matchAll(/^```js\n([^]*?)^```$/gm), ([, code]) => code);
  const code = blocks.find((block) => block.startsWith(`// ${file}`));
  assert.ok(code, `The manual has no recipe ${file}.`);
  const url = new URL(file, import.meta.url);
  writeFileSync(url, code);
  return import(url);
}
