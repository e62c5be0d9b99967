// Writes out the code of the installed package's manual, so that the tests run those very lines.
import { readFileSync, writeFileSync } from 'node:fs';

const here = (path) => new URL(path, import.meta.url);

/** Saves each block whose first line is a comment with one of these files' names. */
export function saveRecipes(page, files, folder = '.') {
  const manual = readFileSync(here(`node_modules/heddle/docs/${page}`), 'utf8');
  const blocks = Array.from(manual.matchAll(/^```[jt]s\b.*\n([^]*?)^```$/gm), ([, code]) => code);
  for (const file of files) {
    const code = blocks.find((block) => block.startsWith(`// ${file}\n`));
    if (!code) throw new Error(`${page} has no recipe ${file}.`);
    writeFileSync(here(`${folder}/${file}`), code);
  }
}
