// From before the import of a compiled app until it has answered its first request, which writes to PostgreSQL.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { packageUrl } from '../built.js';
import { featuresOf } from './layout.js';

const PACKAGE = fileURLToPath(packageUrl);
const LIBRARIES = fileURLToPath(new URL('../../node_modules', import.meta.url));
const COMPILER_OPTIONS = { target: 'es2022', module: 'nodenext', noCheck: true, rootDir: 'src', outDir: 'dist' };

const CREATE_TABLE = `const client = new (require('pg').Client)(process.argv[1]);
client.connect()
  .then(() => client.query('create table orders (id serial primary key, version integer not null, title text not null, cents integer not null)'))
  .finally(() => client.end());`;

/** In a process of its own, so that this one has loaded nothing for the contestant. */
const node = (cwd, ...args) => execFileSync(process.execPath, args, { cwd, stdio: 'inherit' });

/** Compiles the app with tsc, unless that has been done for this source, and gives its folder. */
function compile(name, files, options) {
  const config = JSON.stringify({ compilerOptions: { ...COMPILER_OPTIONS, ...options } });
  const hash = createHash('sha256')
    .update(config + files.join())
    .digest('hex');
  const folder = join(PACKAGE, 'build/bench', name);
  if (existsSync(join(folder, hash))) return folder;
  const write = (path, content) => {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  };
  rmSync(folder, { recursive: true, force: true });
  for (const [path, source] of files) write(`src/${path}.ts`, source);
  write('package.json', '{ "type": "module" }');
  write('tsconfig.json', config);
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(PACKAGE, join(folder, 'node_modules/heddle'), 'junction');
  for (const library of ['@nestjs', 'knex', 'reflect-metadata', 'zod']) {
    symlinkSync(join(LIBRARIES, library), join(folder, 'node_modules', library), 'junction');
  }
  node(folder, join(LIBRARIES, 'typescript/bin/tsc'));
  write(hash, '');
  return folder;
}

/** Gives the status, and the body of a success. */
async function send(url, method, role, body) {
  const headers = { ...(role && { 'x-role': role }), ...(body && { 'content-type': 'application/json' }) };
  const [response] = await once(request(url, { method, headers }).end(JSON.stringify(body)), 'response');
  const answer = await text(response);
  return answer && response.statusCode < 300 ? [response.statusCode, JSON.parse(answer)] : [response.statusCode];
}

async function check(url, features, heard) {
  for (const { feature, first, services } of features) {
    const listed = { service: first, limit: 5, uses: services[0].uses.map(({ n }) => `item${n}`) };
    assert.deepEqual(await send(`${url}/feature${feature}?limit=5`, 'GET'), [200, listed]);
  }
  const expect = async (answer, method, path, role, body) => {
    const target = `${url}/feature${features.length - 1}${path}`;
    assert.deepEqual(await send(target, method, role, body), answer);
  };
  await expect([400], 'GET', '?limit=101');
  await expect([400], 'POST', '', 'clerk', { title: '', cents: 1 });
  await expect([403], 'POST', '', 'guest', { title: 'Refused', cents: 1 });
  await expect([409], 'POST', '', 'clerk', { title: 'Rolled back', cents: -1 });
  await expect([404], 'GET', '/2');
  await expect([201, { id: 3 }], 'POST', '', 'clerk', { title: 'Wool', cents: 1 });
  await expect([403], 'PATCH', '/1', undefined, { cents: 8 });
  await expect([204], 'PATCH', '/1', 'clerk', { cents: 9 });
  await expect([403], 'DELETE', '/1', 'clerk');
  await expect([200, { id: 1, title: 'Yarn', cents: 9 }], 'GET', '/1');
  await expect([204], 'DELETE', '/1', 'admin');
  await expect([404], 'GET', '/1');
  assert.deepEqual(heard, ['Yarn', 'Wool']);
}

export async function serviceStart({ services, contestantId, load, quick, now, databaseUrl }) {
  const features = featuresOf(quick ? 20 : services);
  const { files, compilerOptions } = await load();
  const folder = compile(`${contestantId}-${features.length}-features`, files(features), compilerOptions);
  const compiled = (path) => import(pathToFileURL(join(folder, 'dist', path)).href);
  node(LIBRARIES, '-e', CREATE_TABLE, databaseUrl);

  const started = now();
  const { start } = await compiled('main.js');
  const server = await start(databaseUrl);
  try {
    const answer = await send(`${server.url}/feature0`, 'POST', 'clerk', { title: 'Yarn', cents: 7 });
    const time = now() - started;
    assert.deepEqual(answer, [201, { id: 1 }]);
    await check(server.url, features, (await compiled('app/order-placed.js')).heard);
    return { time };
  } finally {
    await server.close();
  }
}
