import { readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { expect } from 'chai';
import { root, scratch } from './support/paths.js';
import { runNode } from './support/process.js';

const PUBLIC = ['index', 'plugins/web/index'];
const PUBLIC_OR_SHARED = [...PUBLIC, 'internal', 'support/x', 'plugins/shared/x'];
const MAY_IMPORT = {
  errors: [],
  support: ['errors/x'],
  meta: ['errors/x', 'support/x'],
  aop: ['errors/x', 'support/x', 'meta/x'],
  container: ['errors/x', 'support/x', 'meta/x'],
  app: ['errors/x', 'support/x', 'meta/x', 'aop/x', 'container/x'],
  'plugins/shared': ['index', 'internal', 'support/x'],
  'plugins/domain': PUBLIC_OR_SHARED,
  'plugins/jobs': PUBLIC_OR_SHARED,
  testing: PUBLIC_OR_SHARED,
  cli: PUBLIC_OR_SHARED,
};

const ROWS = {
  meta: ['reflect/', 'patching/', 'metadata/', 'metaclass/', ''],
  aop: ['pointcut/', 'advice/', 'invocation/', 'weaving/', ''],
  container: ['definition/', 'scope/', 'creation/', 'fast-path/', '', 'inversify/'],
  app: ['config/', 'scan/', 'boot/', 'inspect/', ''],
  'plugins/domain': ['model/', 'database/', 'query/', 'store/', 'entity/', ''],
  'plugins/web': ['filters/', 'routes/', ''],
  'plugins/aspects': ['guards/', 'telemetry/', 'resilience/', 'cache/', ''],
  cli: ['', 'graph/', 'init/', 'lock/', 'types/'],
};

const FORMS = [
  (path) => `import { a } from '${path}';`,
  (path) => `import type { A } from '${path}';`,
  (path) => `import {\n  a,\n  b,\n} from '${path}';`,
  (path) => `export { a } from '${path}';`,
  (path) => `import '${path}';`,
  (path) => `import { a } from '${path}'; // a comment`,
  (path) => `const a = await import('${path}');`,
  (path) => `const a = await import(\n  '${path}'\n);`,
  (path) => `const a = require('${path}');`,
];

/** Each import is a folder of src, the module that a file in it imports, and whether it may. */
async function expectVerdicts(imports: [string, string, boolean][]) {
  const files = {};
  const refused: string[] = [];
  for (const [folder, target, allowed] of imports) {
    for (const form of FORMS) {
      const path = posix.join('src', folder, `file${Object.keys(files).length}`);
      files[`${path}.ts`] = form(`./${posix.relative(folder, target)}.js`);
      if (!allowed) refused.push(path);
    }
  }
  const { code, stderr } = await runNode([join(root, 'scripts/check-imports.mjs'), scratch(files)]);
  expect(stderr.match(/^src\/[\w/-]+/gm).sort()).to.deep.equal(refused.sort());
  expect(code).to.equal(1);
}

describe('the lint', () => {
  it('lets each room import only what lies beneath it', () => {
    const rooms = Object.keys(MAY_IMPORT);
    const targetsOf = (room) => [
      ...rooms.filter((other) => other !== room).map((other) => `${other}/x`),
      ...PUBLIC,
      'internal',
    ];
    return expectVerdicts(
      rooms.flatMap((room) => targetsOf(room).map((to) => [room, to, MAY_IMPORT[room].includes(to)])),
    );
  });

  it('lets imports run one way inside a room', () =>
    expectVerdicts(
      Object.entries(ROWS).flatMap(([room, rows]) =>
        rows.flatMap((from, high) => rows.map((to, low) => [`${room}/${from}`, `${room}/${to}x`, low <= high])),
      ),
    ));

  it("keeps aop's analysis from its invocation, aop from the patching engine, and code out of unlisted folders", () =>
    expectVerdicts([
      ['aop/analysis', 'aop/advice/x', true],
      ['aop/analysis', 'aop/invocation/x', false],
      ['aop', 'meta/patching/change', true],
      ['aop', 'meta/patching/state', false],
      ['aop/unlisted', 'errors/x', false],
    ]));

  it('refuses a cycle that only type imports close', async () => {
    const files = {
      '.oxlintrc.json': readFileSync(join(root, '.oxlintrc.json'), 'utf8'),
      'src/a.ts': "import type { B } from './b.ts';\nexport type A = B[];",
      'src/b.ts': "import type { A } from './a.ts';\nexport type B = A[];",
    };
    const args = [
      join(root, 'node_modules/oxlint/bin/oxlint'),
      '--format=json',
      '-c',
      '.oxlintrc.json',
      'src/a.ts',
      'src/b.ts',
    ];
    const { stdout } = await runNode(args, { cwd: scratch(files) });
    expect(JSON.parse(stdout).diagnostics.map(({ code }) => code)).to.deep.equal([
      'import(no-cycle)',
      'import(no-cycle)',
    ]);
  });
});
