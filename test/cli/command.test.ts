import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { runNode } from '../support/process.js';
import { bin, heddle, largeConfig, manifest, project, sample, withConfig, write } from './support.js';

const STACK_FRAME = /^\s+at .*:\d+/m;

describe('the heddle command', () => {
  it('prints its help and its version where there is no config', async () => {
    const [help, version] = await Promise.all([heddle(project(), 'check', '-h'), heddle(project(), '--version')]);
    expect(help.code).to.equal(0);
    expect(help.stdout).to.include('Usage: heddle COMMAND');
    expect(version).to.deep.equal({ code: 0, stdout: `${manifest.version}\n`, stderr: '' });
  });

  const wrongCalls = {
    '': 'Name a command',
    chek: 'Did you mean "check"?',
    'check --jsno': 'Did you mean "--json"?',
    'check --env --json': '--env needs a value',
    'graph --json': 'does not take --json',
    'graph --format mermade': 'Did you mean "mermaid"?',
    'graph beans.html': 'the output with --out',
    explain: 'needs the name of a bean',
    'match execution(* *(..))': 'Put the pointcut in quotes',
    check: 'There is no heddle.config.js, .mjs or .ts',
    'check --config app.js': 'app.js does not exist',
  };
  for (const [line, message] of Object.entries(wrongCalls)) {
    it(`exits with 2 and says what is wrong with "heddle ${line}"`, async () => {
      const { code, stdout, stderr } = await heddle(project(), ...line.split(' ').filter(Boolean));
      expect([code, stdout]).to.deep.equal([2, '']);
      expect(stderr).to.include(message).and.not.match(STACK_FRAME);
    });
  }

  const badConfigs = {
    throws: [`\nthrow new Error('no key');`, /Error: no key\n {2}At: heddle.config.js:2:7/],
    'exports no default': ['export const config = {};', /is not a config/],
    'never ends': ['await new Promise(() => {});', /waits for something that never happens/],
    'drops a rejection': [`Promise.reject(new Error('late')); export default {};`, /Error: late \[UNCAUGHT]/],
  } as const;
  for (const [what, [text, message]] of Object.entries(badConfigs)) {
    it(`exits with 1, without a stack trace, when the config ${what}`, async () => {
      const { code, stderr } = await heddle(withConfig(text), 'graph');
      expect(code).to.equal(1);
      expect(stderr).to.match(message).and.not.match(STACK_FRAME);
    });
  }

  it('keeps what the app prints out of its JSON, and ends though the app leaves a timer', async () => {
    const folder = withConfig(`console.log('hello'); setInterval(() => {}, 1000); export default {};`);
    const { code, stdout, stderr } = await heddle(folder, 'check', '--json');
    expect([code, JSON.parse(stdout).ok, stderr]).to.deep.equal([0, true, 'hello\n']);
  });

  it('takes --env over the environment of the config, and shows it to the config as NODE_ENV', async () => {
    const folder = project({
      'conf/app.mjs': `export default { env: 'a', environments: { b: { beans: { [process.env.NODE_ENV]: { value: 1 } } } } };`,
    });
    const { code, stdout } = await heddle(folder, 'explain', 'b', '--config', 'conf/app.mjs', '--env=b');
    expect(code).to.equal(0);
    expect(stdout).to.include('environments.b.beans.b');
  });

  it('loads a TypeScript config and the files that it scans, in a package of either module type', async () => {
    const [modules, commonJs] = [sample('shop', 'source'), sample('shop', 'source')];
    write(commonJs, { 'package.json': '{}' });
    for (const result of await Promise.all([modules, commonJs].map((folder) => heddle(folder, 'check')))) {
      expect(result).to.deep.equal({
        code: 0,
        stdout: '9 beans in "development": 0 faults, 0 warnings.\n',
        stderr: '',
      });
    }
  });

  describe('outside the project that it is installed in', () => {
    let folder: string;
    beforeEach(() => (folder = mkdtempSync(join(tmpdir(), 'heddle-'))));
    afterEach(() => rmSync(folder, { recursive: true }));

    it('says how to get tsx when a TypeScript config needs it', async () => {
      write(folder, { 'heddle.config.ts': 'export default {};' });
      const { code, stderr } = await heddle(folder, 'check');
      expect(code).to.equal(2);
      expect(stderr).to.include('[TSX_MISSING]').and.include('npm install --save-dev tsx');
    });

    it('points a Nest app to --nest and its compiled module', async () => {
      expect((await heddle(folder, 'check')).stderr).not.to.include('--nest');
      write(folder, { 'app.module.ts': '', 'node_modules/@nestjs/core/index.js': '' });
      expect((await heddle(folder, 'check')).stderr).to.include('add --nest dist/app.module.js');
      expect((await heddle(folder, 'check', '--nest', 'app.module.ts')).stderr).to.include('Give --nest the compiled');
    });

    it('refuses a config whose decorators come from another copy of the package', async () => {
      write(folder, { 'heddle.config.mjs': 'export default {};', 'node_modules/heddle/index.js': '' });
      const { code, stderr } = await heddle(folder, 'check');
      expect(code).to.equal(2);
      expect(stderr).to.include('[OTHER_HEDDLE]');
    });
  });

  it('ends quietly when its reader leaves early', async () => {
    const env = { ...process.env, NODE_OPTIONS: '' };
    const child = spawn(process.execPath, [bin, 'graph', '-f', 'html'], { cwd: withConfig(largeConfig(300)), env });
    let stderr = '';
    child.stderr.on('data', (text) => (stderr += text));
    child.stdout.destroy();
    const [code] = await once(child, 'close');
    expect([code, stderr]).to.deep.equal([0, '']);
  });

  it('colours its output on a terminal, unless NO_COLOR is set', function () {
    // util-linux's `script` gives a command a terminal.
    if (spawnSync('script', ['--version']).status !== 0) this.skip();
    const cwd = withConfig('export default {};');
    const onTerminal = (NO_COLOR: string) => {
      const env = { ...process.env, NODE_OPTIONS: '', TERM: 'xterm', NO_COLOR, NODE: process.execPath, BIN: bin };
      return execFileSync('script', ['-qec', '"$NODE" "$BIN" check', '/dev/null'], { cwd, env, encoding: 'utf8' });
    };
    expect(onTerminal('')).to.include('\u001B[32m0 faults');
    expect(onTerminal('1')).to.include('0 faults').and.not.include('\u001B');
  });

  it('is not loaded, nor are its libraries, by an import of the package', async () => {
    const listing = `
      import { Session } from 'node:inspector';
      await import('heddle');
      const session = new Session();
      session.connect();
      session.on('Debugger.scriptParsed', ({ params }) => console.log(params.url));
      session.post('Debugger.enable');`;
    const { stdout } = await runNode(['list.js'], { cwd: project({ 'list.js': listing }) });
    expect(stdout).to.include('dist/bundle/heddle.cjs');
    expect(stdout).not.to.match(/bundle\/(command|snapshot)|dagre|get-tsconfig/);
  });
});
