// Compiles and runs the code in the README and docs/. A block marked `continued` goes on from the one before, one
// marked `compile-only` is not run, and each `// → text` must be a line of the output, in order.
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect } from 'chai';
import { compile } from './support/compile.js';
import { root, scratch } from './support/paths.js';
import { runNode } from './support/process.js';

function examplesIn(markdown: string) {
  const examples: { line: number; code: string; runs: boolean }[] = [];
  for (const { 1: flags, 2: code, index } of markdown.matchAll(/^```ts\b(.*)\n([^]*?)^```$/gm)) {
    const runs = !flags.includes('compile-only');
    const line = markdown.slice(0, index).split('\n').length;
    if (!flags.includes('continued')) examples.push({ line, code, runs });
    else if (runs) examples.at(-1).code += code;
    else examples.push({ line, code: examples.at(-1).code + code, runs });
  }
  return examples;
}

const withoutExamples = (markdown: string) => markdown.replace(/^```[^]*?^```$/gm, '');

/** The anchors that GitHub gives a page's headings. A repeated one gets a number. */
function anchorsIn(markdown: string) {
  const slugs = Array.from(withoutExamples(markdown).matchAll(/^#+ (.*)/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-'),
  );
  return slugs.map((slug, index) => {
    const earlier = slugs.slice(0, index).filter((each) => each === slug).length;
    return earlier === 0 ? slug : `${slug}-${earlier}`;
  });
}

const filesIn = (folder: string, ending: string) =>
  (readdirSync(join(root, folder), { recursive: true }) as string[])
    .filter((name) => name.endsWith(ending) && !name.includes('node_modules'))
    .map((name) => `${folder}/${name}`);
const read = (file: string) => readFileSync(join(root, file), 'utf8');

const pages = ['README.md', ...filesIn('docs', '.md')];

for (const page of pages) {
  const markdown = read(page);

  describe(page, () => {
    for (const { line, code, runs } of examplesIn(markdown)) {
      it(`has an example at line ${line} that ${runs ? 'prints what it says' : 'compiles'}`, async () => {
        const folder = scratch({ 'example.ts': `${code}\nexport {};` });
        const { diagnostics } = await compile([join(folder, 'example.ts')]);
        expect(diagnostics).to.equal('');
        if (!runs) return;

        const { code: exitCode, stdout, stderr } = await runNode(['example.js'], { cwd: folder });
        expect(exitCode, stderr).to.equal(0);
        let unread = stdout.split('\n').map((printed) => printed.trim());
        for (const [, promised] of code.matchAll(/\/\/ → (.*)/g)) {
          expect(unread, stdout).to.include(promised.trim());
          unread = unread.slice(unread.indexOf(promised.trim()) + 1);
        }
      });
    }
  });
}

describe('the docs', () => {
  for (const page of [...pages, 'bench/README.md', ...filesIn('samples', '.md')]) {
    it(`link only to files and headings that exist, in ${page}`, () => {
      const prose = withoutExamples(read(page)).replace(/`[^`\n]*`/g, '');
      for (const [link, target, anchor] of prose.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)) {
        const file = target ? join(page, '..', target) : page;
        expect(readdirSync(join(root, file, '..')), link).to.include(basename(file));
        if (anchor) expect(anchorsIn(read(file)), link).to.include(anchor);
      }
    });
  }

  it('are all listed in the README', () => {
    expect(filesIn('docs', '.md').filter((page) => !read('README.md').includes(`](${page})`))).to.deep.equal([]);
  });

  it('table every error code in the source', () => {
    const source = filesIn('src', '.ts').map(read).join('\n');
    const raised = source.matchAll(/(?:Error\(|Failed\(|TimedOut\(|super\(|^ {2}\|)\s*'([A-Z][A-Z_]+)'/gm);
    const codes = new Set(Array.from(raised, ([, code]) => code));
    const tabled = read('docs/errors.md')
      .match(/^\| `[A-Z_`, ]+`/gm)
      .join();
    expect(codes).to.include('BOOT_FAILED').and.include('OPTIMISTIC_LOCK');
    expect([...codes].filter((code) => !tabled.includes(`\`${code}\``))).to.deep.equal([]);
  });
});
