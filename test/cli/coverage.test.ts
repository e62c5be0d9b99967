import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { bin, heddle, project } from './support.js';

/** `guard` runs the function that a call is given first, and the method runs the second. */
const APP = `
  import { annotation, createApp, HeddleError } from 'heddle';
  export { createApp, HeddleError };
  export const Locked = annotation('Locked', { enforced: true });
  export const deny = () => { throw new Error('denied'); };
  export const settle = async (...calls) => { for (const call of calls) try { await call(); } catch {} };
  export function guard({ args: [check] }) { return check?.(); }
  export class Safe {
    open(check, work) { return work?.(); }
    async send(check, work) { return work?.(); }
    plain() {}
  }
  export const configOf = (more) => ({
    classes: [Safe],
    advice: [{ before: '@annotation(Locked)', run: guard }],
    annotate: [{ on: 'execution(* open(..)) || execution(* send(..))', with: [Locked()] }],
    ...more,
  });`;
const IMPORTS = `import { configOf, createApp, deny, guard, HeddleError, Locked, Safe, settle } from './app.js';`;
const BOOT = `const app = await createApp(configOf()), safe = app.get(Safe);`;
const REFUSE_ALL = `${BOOT} await settle(() => safe.open(deny), () => safe.send(deny));`;

const withTest = (test: string, files = {}) => project({ 'app.js': APP, 'test.js': `${IMPORTS}\n${test}`, ...files });
const cover = (folder: string, ...options: string[]) =>
  heddle(folder, 'coverage', ...options, '--', process.execPath, 'test.js');

interface Row extends Record<'method' | 'advice', string>, Record<'passed' | 'refused' | 'crashed', number> {}

/** Each guard's passed, refused and crashed calls. */
async function counts(test: string, options: string[] = [], files = {}) {
  const { code, stdout, stderr } = await cover(withTest(test, files), '--json', ...options);
  expect([code, stderr]).to.eql([0, '']);
  const rows: Row[] = JSON.parse(stdout).guards;
  return Object.fromEntries(rows.map((row) => [`${row.method} ${row.advice}`, [row.passed, row.refused, row.crashed]]));
}

describe('heddle coverage', () => {
  it('prints a table, and fails under --check until each guard has refused', async () => {
    const folder = withTest(`${BOOT} safe.open(); safe.plain(); console.log('1 passing');`);
    const { code, stdout } = await cover(folder);
    expect(code).to.equal(0);
    expect(stdout.split('\n')).to.eql([
      '1 passing',
      '',
      'Method     Guard  Passed  Refused  Crashed',
      'Safe.open  guard       1        0        0  never refused',
      'Safe.send  guard       0        0        0  never called',
      '',
      '2 guarded methods, 2 with a guard that never refused a call.',
      '',
    ]);
    expect((await cover(folder, '--check')).code).to.equal(1);
    expect((await cover(withTest(REFUSE_ALL), '--check')).code).to.equal(0);
  });

  it('counts sync and async guards, also once a method is hot', async () => {
    const test = `${BOOT}
      for (let n = 0; n < 150; n++) await settle(() => safe.open(), () => safe.open(deny));
      const lazily = () => ({ then: (_, reject) => reject('no') });
      await Promise.allSettled([safe.send(async () => deny()), safe.send(async () => {}), safe.send(deny), safe.send(lazily)]);`;
    expect(await counts(test)).to.eql({ 'Safe.open guard': [150, 150, 0], 'Safe.send guard': [1, 3, 0] });
  });

  it("takes neither the method's own error nor a nested guard's for a refusal", async () => {
    const test = `${BOOT}
      const refusedInside = async () => (await 0, safe.open(deny));
      await settle(() => safe.send(null, deny), () => safe.send(null, refusedInside), () => safe.send(refusedInside));`;
    expect(await counts(test)).to.eql({ 'Safe.open guard': [0, 2, 0], 'Safe.send guard': [2, 0, 1] });
  });

  it('counts one error object that overlapping calls share for each of them', async () => {
    const test = `${BOOT} const shared = new Error(), later = async () => { await 0; throw shared; };
      await Promise.allSettled([safe.send(later), safe.send(later)]);`;
    expect((await counts(test))['Safe.send guard']).to.eql([0, 2, 0]);
  });

  it('tells a guard that crashes from one that refuses', async () => {
    const test = `${BOOT} const { readFileSync } = await import('node:fs');
      const throwing = (error) => () => { throw error; };
      const status = (error, statusCode) => throwing(Object.assign(error, { statusCode }));
      const crashes = [() => null.role, () => user, () => JSON.parse('{'), () => readFileSync('absent'),
        () => app.get('absent'), status(new Error(), 503), async () => deny()];
      const refusals = [throwing('no'), status(new TypeError(), 403), throwing(new (class Denied extends TypeError {})()),
        throwing(new HeddleError('ACCESS_DENIED', 'No.'))];
      await settle(...crashes.map((check) => () => safe.open(check)), ...refusals.map((check) => () => safe.send(check)));`;
    expect(await counts(test)).to.eql({ 'Safe.open guard': [0, 0, 7], 'Safe.send guard': [0, 4, 0] });
  });

  it('tells guards of one order apart, even with one name, and leaves other advice out', async () => {
    const test = `const on = 'execution(* plain(..))', pass = { guard() {} }.guard;
      const advice = [{ before: on, run: pass, guard: true }, { before: on, run: guard, guard: true }, { before: on, run: deny }];
      const safe = (await createApp({ classes: [Safe], advice })).get(Safe);
      await settle(() => safe.plain(deny), () => safe.plain());`;
    expect(await counts(test)).to.eql({ 'Safe.plain guard': [2, 0, 0], 'Safe.plain guard (2)': [1, 1, 0] });
  });

  it('counts calls on a woven class, and those that come through the gate, once each', async () => {
    const test = `class Box { open() {} }
      const safe = (await createApp(configOf({ weaveClasses: [Box] }))).get(Safe);
      const through = (check) => () => Safe.prototype.open.call(safe, check);
      await settle(() => new Box().open(), () => new Box().open(deny), through(), through(deny), through(deny));`;
    expect(await counts(test)).to.deep.include({ 'Box.open guard': [1, 1, 0], 'Safe.open guard': [1, 2, 0] });
  });

  it('lets a detached method run where two beans have the same guard on it', async () => {
    const test = `await createApp(configOf({ beans: { spare: { class: Safe } } }));
      const { open } = Safe.prototype;
      open();`;
    const { stdout, stderr } = await cover(withTest(test));
    expect(stderr).to.equal('');
    expect(stdout).to.match(/^Safe\.open in (safe|spare) +guard +1 /m);
  });

  it('lists beans that were never built, later guards and the rest of the config, but no failed boot', async () => {
    const config = `${IMPORTS} export default configOf({ classes: [class Unbooted { open() {} }] });`;
    const test = `const app = await createApp(configOf({ classes: [], beans: { safe: { class: Safe, lazy: true }, till: { class: class Till { pay() {} } } } }));
      app.weave({ before: 'bean(till)', run: guard, guard: true });
      await settle(() => createApp(configOf({ classes: [class Broken { open() {} }], bootstrap: [deny] })));`;
    const listed = Object.keys(await counts(test, [], { 'heddle.config.js': config }));
    expect(listed).to.eql(['Safe.open guard', 'Safe.send guard', 'Till.pay guard', 'Unbooted.open guard']);
  });

  it('adds up processes and threads that are killed', async () => {
    const test = `import { spawnSync } from 'node:child_process'; import { Worker } from 'node:worker_threads';
      spawnSync(process.execPath, ['killed.js']);
      const worker = new Worker('./stuck.js').on('message', () => worker.terminate());`;
    const files = {
      'killed.js': `${IMPORTS} ${REFUSE_ALL} process.kill(process.pid, 'SIGKILL');`,
      'stuck.js': `${IMPORTS} ${REFUSE_ALL} (await import('node:worker_threads')).parentPort.postMessage(0); for (;;);`,
    };
    expect(await counts(test, [], files)).to.eql({ 'Safe.open guard': [0, 2, 0], 'Safe.send guard': [0, 2, 0] });
  });

  it('counts the advice that --advice names, and around advice by whether it proceeds', async () => {
    const test = `const limit = (call) => (call.args[0] === 'busy' ? 429 : (guard(call), call.proceed()));
      const advice = [{ around: 'execution(* open(..))', run: limit }, { before: 'execution(* plain(..))', run: deny }];
      const safe = (await createApp({ classes: [Safe], advice })).get(Safe);
      await settle(() => safe.open('busy'), () => safe.open(deny), () => safe.open(null, deny), () => safe.plain());`;
    expect(await counts(test, ['--advice', 'limit', '--advice', 'deny'])).to.eql({
      'Safe.open limit': [1, 2, 0],
      'Safe.plain deny': [0, 1, 0],
    });
  });

  it('takes no plain Error for a refusal if a crash caused it, and marks a guard that never passed', async () => {
    const test = `${BOOT} const caused = (cause) => () => { throw new Error('failed', { cause }); }, loop = new Error();
      loop.cause = loop;
      await settle(() => safe.open(caused(new Error('', { cause: new TypeError() }))), () => safe.send(caused(loop)));`;
    expect((await cover(withTest(test))).stdout).to.match(
      /open +guard +0 +0 +1 +never refused\nSafe.send +guard +0 +1 +0 +never passed/,
    );
  });

  it('names the around guards that it leaves out, and counts one that proceeds late as passed', async () => {
    const test = `let resume; const later = (call) => void (resume = () => call.proceed());
      const advice = [...configOf().advice, { around: 'execution(* plain(..))', guard: true, run: later }];
      const safe = (await createApp(configOf({ advice }))).get(Safe);
      safe.plain(); safe.plain(); resume(); resume();`;
    expect((await cover(withTest(test))).stdout)
      .to.contain('not counted: later.')
      .and.not.contain('Safe.plain');
    expect(await counts(test, ['--advice', 'later'])).to.eql({ 'Safe.plain later': [1, 1, 0] });
  });

  const unproven = {
    'no guarded method was seen': ['', {}, [], 'No guarded method'],
    '--advice names nothing': [REFUSE_ALL, {}, ['--advice', 'guard', '--advice', 'gaurd'], '"gaurd"'],
    'the config does not load': [REFUSE_ALL, { 'heddle.config.js': 'throw 1;' }, [], 'heddle check'],
  } as const;
  for (const [name, [test, files, options, said]] of Object.entries(unproven)) {
    it(`fails --check if ${name}`, async () => {
      const { code, stderr } = await cover(withTest(test, files), '--check', ...options);
      expect(code).to.equal(1);
      expect(stderr).to.include('COVERAGE_INCOMPLETE').and.include(said);
    });
  }

  it("keeps the command's exit code and its arguments, and its output out of the JSON", async () => {
    const folder = withTest(`${BOOT} console.log(process.argv.slice(2).join('|')); process.exit(7);`);
    const command = [process.execPath, 'test.js', '--help', '--', 'a $b'];
    const { code, stdout, stderr } = await heddle(folder, 'coverage', '--check', '--json', '--', ...command);
    expect([code, stderr]).to.eql([7, '--help|--|a $b\n']);
    expect(JSON.parse(stdout)).to.include({ ok: false, exitCode: 7 });
  });

  it('passes a signal on, and leaves no files', async () => {
    const folder = withTest(`${BOOT} console.log('ready'); setTimeout(() => {}, 60_000);`, { 'tmp/kept': '' });
    const env = { ...process.env, TMPDIR: join(folder, 'tmp') };
    const child = execFile(process.execPath, [bin, 'coverage', '--', process.execPath, 'test.js'], {
      cwd: folder,
      env,
    });
    await once(child.stdout!, 'data');
    expect(readdirSync(env.TMPDIR)).to.have.length(2);
    child.kill('SIGTERM');
    expect(await once(child, 'close')).to.eql([143, null]);
    expect(readdirSync(env.TMPDIR)).to.eql(['kept']);
  });

  it('refuses a call without a command that it can run', async () => {
    const folder = project();
    for (const [args, said] of [
      [['npm', 'test'], 'needs a command after "--"'],
      [['--'], 'needs a command after "--"'],
      [['--', 'no such program'], 'could not be run'],
    ] as const) {
      const { code, stderr } = await heddle(folder, 'coverage', ...args);
      expect(code).to.equal(2);
      expect(stderr).to.include(said);
    }
  });
});
