// The files of a new project. Its code is samples/starter, which is compiled and tested like any sample.
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { OWN_PACKAGE, ownManifest } from '../own-package.js';

const SAMPLE = join(OWN_PACKAGE, 'samples/starter');

/** The file describes one environment, whatever NODE_ENV is where it is checked. */
const TYPES = 'heddle types --strict --env development';

const TSCONFIG = `{
  "compilerOptions": {
    // Keep it from es2022 to es2024. An earlier target emits no class fields, so nothing is injected by name.
    // esnext leaves decorators as they are, and Node cannot parse them.
    "target": "es2022",
    "lib": ["es2023", "esnext.disposable"],
    "module": "nodenext",
    "types": ["node", "mocha"],
    "strict": true,
    "verbatimModuleSyntax": true,
    "skipLibCheck": true,
    "sourceMap": true,
    "rootDir": ".",
    "outDir": "dist"
  },
  "include": ["*.ts", "src", "test"]
}
`;

const OXLINTRC = `{
  "ignorePatterns": ["dist"],
  "rules": {
    // A forgotten await: the call escapes its transaction, and nobody hears that a guard refused it.
    "typescript/no-floating-promises": "error",
    // The same in a condition, where a promise is always true.
    "typescript/no-misused-promises": "error"
  }
}
`;

/** `heddle` is the version range or URL to depend on. */
export function manifestOf(folder: string, heddle: string) {
  // The versions that Heddle itself is tested with.
  const { devDependencies, engines } = ownManifest();
  const tested = (...names: string[]) => Object.fromEntries(names.map((name) => [name, devDependencies[name]]));
  return {
    name: packageName(basename(folder)),
    private: true,
    type: 'module',
    scripts: {
      start: 'tsx src/main.ts',
      // Without --include, a new file would go unnoticed: nothing has imported it yet.
      watch: `concurrently --raw "${TYPES} --watch" "tsx watch --include src src/main.ts"`,
      check: `${TYPES} --check && tsc --noEmit && oxlint --type-aware && heddle check --strict`,
      types: TYPES,
      test: 'mocha --node-option import=tsx "test/**/*.test.ts"',
      build: 'tsc',
    },
    dependencies: { ...tested('better-sqlite3'), heddle, ...tested('knex') },
    devDependencies: {
      ...tested('@types/mocha', '@types/node'),
      concurrently: '^9.2.0',
      ...tested('mocha', 'oxlint', 'oxlint-tsgolint', 'tsx', 'typescript'),
    },
    engines,
    allowScripts: { 'better-sqlite3': true, esbuild: true },
  };
}

/** Path → content. */
export function starterFiles(manifest: object): Map<string, string | Buffer> {
  const sources = readdirSync(SAMPLE, { recursive: true, encoding: 'utf8' }).filter((path) => path.endsWith('.ts'));
  return new Map([
    ['package.json', `${JSON.stringify(manifest, undefined, 2)}\n`],
    ['tsconfig.json', TSCONFIG],
    ['.oxlintrc.json', OXLINTRC],
    ['.gitignore', 'node_modules/\ndist/\ndata/\n'],
    ...sources.sort().map((path) => [path, readFileSync(join(SAMPLE, path), 'utf8')] as const),
  ]);
}

function packageName(folderName: string): string {
  const words = folderName.toLowerCase().match(/[a-z\d]+/g) ?? [];
  const name = words.join('-');
  // A package of Heddle's own name would hide Heddle from some tools.
  return name === '' || name === 'heddle' ? 'heddle-app' : name;
}
