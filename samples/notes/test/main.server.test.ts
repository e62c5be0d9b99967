import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { request } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { client } from './client.js';
import { databases } from './databases.js';

describe('the notes program', () => {
  let folder: string;
  const children: ChildProcess[] = [];

  beforeEach(() => (folder = mkdtempSync(join(tmpdir(), 'notes-'))));
  afterEach(() => {
    for (const child of children.splice(0)) child.kill('SIGKILL');
    rmSync(folder, { recursive: true });
  });

  function run(env: Record<string, string>) {
    const main = fileURLToPath(new URL('../main.js', import.meta.url));
    const child = spawn(process.execPath, [main], { cwd: folder, env: { PORT: '0', ...env } });
    children.push(child);
    let output = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
    const ended = once(child, 'close').then(([code]) => ({ code: code as number | null, output }));

    async function printed(pattern: RegExp): Promise<string> {
      while (!pattern.test(output)) {
        if (await Promise.race([once(child.stdout, 'data').then(() => false), ended])) expect.fail(output);
      }
      return pattern.exec(output)![0];
    }
    const stop = () => (child.kill('SIGTERM'), ended);
    return { ended, stop, url: () => printed(/http:\/\/127\.0\.0\.1:\d+/) };
  }

  it('starts on a SQLite file with no settings at all', async () => {
    const notes = run({});
    expect((await client(await notes.url(), 'ann-token').get('/projects/1/notes')).body).to.have.length(2);
    expect((await notes.stop()).code).to.equal(0);
    expect(existsSync(join(folder, 'data/development.db'))).to.equal(true);
  });

  for (const [name, emptyDatabase] of databases) {
    it(`finishes the request under way on SIGTERM, and still has its data when restarted on ${name}`, async () => {
      await using database = await emptyDatabase();
      const first = run({ NOTES_DATABASE_URL: database.url });
      const headers = { authorization: 'Bearer ann-token', 'content-type': 'application/json', expect: '100-continue' };
      const slow = request(`${await first.url()}/projects`, { method: 'POST', headers });
      await once(slow, 'continue');
      const stopping = first.stop();
      const health = async () => (await fetch(`${await first.url()}/health`).catch(() => undefined))?.ok;
      while (await health()) await sleep(5);
      const [response] = await once(slow.end('{ "name": "Late" }'), 'response');
      expect([response.resume().statusCode, response.headers.connection]).to.deep.equal([201, 'close']);
      expect((await stopping).code).to.equal(0);

      const second = run({ NOTES_DATABASE_URL: database.url });
      const { body } = await client(await second.url(), 'ann-token').get('/projects');
      expect(body.map((project: { name: string }) => project.name)).to.deep.equal(['Late', 'Scarf']);
      await second.stop();
    });
  }

  for (const [name, emptyDatabase] of databases) {
    it(`has just the writes that it acknowledged, after SIGTERM under load on ${name}`, async () => {
      await using database = await emptyDatabase();
      const first = run({ NOTES_DATABASE_URL: database.url });
      const ann = client(await first.url(), 'ann-token');
      const acknowledged: string[] = [];
      const statuses = new Set<number>();
      const writers = Array.from({ length: 16 }, async (_, writer) => {
        for (let count = 0; ; count++) {
          const values = { name: `${writer}.${count}`, notes: [{ title: 'Cast on' }] };
          const answer = await ann.post('/projects', values).catch(() => undefined);
          if (answer) statuses.add(answer.status);
          if (answer?.status !== 201) return;
          if (acknowledged.push(values.name) === 30) void first.stop();
        }
      });
      await Promise.all(writers);
      expect([201, 503]).to.include.members([...statuses]);
      expect(acknowledged).to.have.length.of.at.least(30);
      expect((await first.ended).code).to.equal(0);

      const second = run({ NOTES_DATABASE_URL: database.url });
      const { body } = await client(await second.url(), 'ann-token').get('/projects');
      expect(body.map((project: { name: string }) => project.name)).to.have.members([...acknowledged, 'Scarf']);
      await second.stop();
    });
  }

  for (const [name, emptyDatabase] of databases) {
    it(`boots in production on an empty ${name} from its migrations`, async () => {
      await using database = await emptyDatabase();
      const token = 'a-token-that-is-long-enough';
      const notes = run({ NODE_ENV: 'production', NOTES_ADMIN_TOKEN: token, NOTES_DATABASE_URL: database.url });
      const admin = client(await notes.url(), token);
      const { body: me } = await admin.get('/me');
      expect(me).to.have.all.keys('id', 'version', 'name', 'role');
      expect(me.id).to.match(/^[\da-f-]{36}$/);
      const { body } = await admin.post('/projects', { name: 'Hat', notes: [{ title: 'Measure', tags: ['wool'] }] });
      expect((await admin.get(`/projects/${body.id}/notes`)).body[0].tags).to.deep.equal(['wool']);
      expect((await notes.stop()).code).to.equal(0);
    });
  }

  it('knows no sample token in production, and wants one for its first admin', async () => {
    const refused = await run({ NODE_ENV: 'production' }).ended;
    expect(refused.code).to.equal(1);
    expect(refused.output).to.include('set NOTES_ADMIN_TOKEN');

    const token = 'a-token-that-is-long-enough';
    const notes = run({ NODE_ENV: 'production', NOTES_ADMIN_TOKEN: token });
    const url = await notes.url();
    expect((await client(url, 'admin-token').get('/me')).status).to.equal(401);
    const created = await client(url, token).post('/projects', { name: 'Hat', notes: [{ title: 'Measure' }] });
    expect(created.status).to.equal(201);
    await notes.stop();
  });
});
