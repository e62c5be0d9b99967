// Makes the compiler's declarations serve `require` as well as `import`, under every "moduleResolution".
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';

/**
 * The entry's declarations once more, for CommonJS. Both lead to the same files, since TypeScript would tell two
 * declarations of a class with private members apart.
 */
export function writeCommonJsDeclarations(stem) {
  const declarations = readFileSync(`${stem}.d.ts`, 'utf8').replace(/\n\/\/# sourceMappingURL.*/, '');
  const reason = '"module": "node16" objects to importing ES modules here, but only their types are used.';
  writeFileSync(`${stem}.d.cts`, `// @ts-nocheck: ${reason}\n${declarations}\n`);
}

export function adaptDeclarations(folder) {
  for (const path of readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) =>
    name.endsWith('.d.ts'),
  )) {
    const file = `${folder}/${path}`;
    const written = readFileSync(file, 'utf8');
    // When `Beans` is augmented through two modules, TypeScript keeps the members of only one. So package.json gives
    // everyone index.d.cts for the main entry, and our plugins must augment that file too.
    let text = written.replaceAll(/^(declare module '(?:\.\.\/)+index)\.js'/gm, "$1.cjs'");
    // TypeScript 5 copies this marker into the shape that it infers for a domain object, and then finds that the
    // object does not fit: `note.validate()` would not compile.
    text = text.replace(/(?<=class Stateful \{\s+)#private;/, '');
    if (text.includes("from 'inversify'")) {
      text = `// @ts-nocheck: "moduleResolution": "node10" cannot find the types of inversify 8.\n${text}`;
      moveDownOneLine(`${file}.map`);
    }
    if (text !== written) writeFileSync(file, text);
  }
}

function moveDownOneLine(sourceMap) {
  const map = JSON.parse(readFileSync(sourceMap, 'utf8'));
  writeFileSync(sourceMap, JSON.stringify({ ...map, mappings: `;${map.mappings}` }));
}
