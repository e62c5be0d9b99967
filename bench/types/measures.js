// The compiler's processor time on one app, with the checks of `heddle types --strict` and without.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { packageUrl } from '../built.js';
import { childrenTime } from '../clocks.js';
import { times } from '../distinct.js';

const PACKAGE = fileURLToPath(packageUrl);
const TSC = fileURLToPath(new URL('../../node_modules/typescript/bin/tsc', import.meta.url));
const compilerOptions = {
  target: 'es2022',
  lib: ['es2023', 'esnext.disposable'],
  module: 'nodenext',
  types: ['node'],
  strict: true,
  skipLibCheck: true,
  noEmit: true,
};

/** Three fields, with cycles, and five methods. */
function service(n, beans) {
  const needed = [1, 7, 13].map((step) => (n + step) % beans);
  return `import { Service } from 'heddle';
${needed.map((m) => `import type { Item${m}Service } from './item${m}.js';`).join('\n')}
@Service export class Item${n}Service {
${needed.map((m) => `  item${m}Service!: Item${m}Service;`).join('\n')}
  async find(id: string): Promise<number> { return id.length + ${n}; }
  async save(id: string, amount: number) { return amount + (await this.item${needed[0]}Service.find(id)); }
  async remove(id: string): Promise<void> { await this.item${needed[1]}Service.find(id); }
  has(id: string): boolean { return id === '${n}'; }
  label${n}(id: string): string { return this.item${needed[2]}Service.has(id) ? id : ''; }
}`;
}

/** A `Call` of every method, typed advice on one method of every bean, and a `Call` of a few. */
const ASPECT = `import { Around, Aspect, Before, type Call, type JoinPoint } from 'heddle';
@Aspect export class Checks {
  @Around('bean(*Service)') time(call: Call<'bean(*Service)'>) { return call.proceed(); }
  @Before('execution(* save(..))') limit(call: JoinPoint<object, [string, number]>) { void call.args[1]; }
  @Around('bean(item1Service)') one(call: Call<'bean(item1Service)'>) { return call.proceed(); }
  @Before('execution(* Item1Service.find(..))') mistaken(call: JoinPoint<object, [number]>) { void call.args[0]; }
}
@Aspect export class Mistaken {
  item1Service!: Date;
}`;

export function compile({ beans: wanted, contestantId, quick }) {
  const beans = quick ? 20 : wanted;
  const isStrict = contestantId === 'heddle';
  mkdirSync(join(PACKAGE, 'build'), { recursive: true });
  const folder = mkdtempSync(join(PACKAGE, 'build/typed-'));
  const write = (path, text) => writeFileSync(join(folder, path), text);
  const node = (...args) => spawnSync(process.execPath, args, { cwd: folder, encoding: 'utf8' });
  try {
    for (const name of ['app', 'node_modules']) mkdirSync(join(folder, name));
    symlinkSync(PACKAGE, join(folder, 'node_modules/heddle'), 'junction');
    write('package.json', '{ "type": "module" }');
    write('tsconfig.json', JSON.stringify({ compilerOptions }));
    write('heddle.config.ts', `export default { scan: ['app'] };`);
    write('app/aspect.ts', ASPECT);
    times(beans, (n) => write(`app/item${n}.ts`, service(n, beans)));
    const written = node(join(PACKAGE, 'dist/cli/bin.js'), 'types', ...(isStrict ? ['--strict'] : []));
    assert.equal(written.status, 0, written.stderr);

    const started = childrenTime();
    const { stdout } = node(TSC);
    const time = childrenTime() - started;
    // The two mistakes show that the checks ran.
    const places = new Set(stdout.match(/^\S+\(\d+/gm));
    assert.deepEqual([...places], isStrict ? ['app/aspect.ts(6', 'app/aspect.ts(9'] : [], stdout);
    return { time };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
