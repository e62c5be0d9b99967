import { once } from 'node:events';
import { expect } from 'chai';
import type { FastifyRequest } from 'fastify';
import { createApp, type App } from 'heddle';
import { debugSave } from 'heddle/domain';
import { JobRunner } from 'heddle/jobs';
import { serve, type PublicError, type Served } from 'heddle/web';
import { Note } from '../app/domain/note.js';
import { Project } from '../app/domain/project.js';
import { AccountService } from '../app/services/account-service.js';
import { NoteService } from '../app/services/note-service.js';
import { ProjectService } from '../app/services/project-service.js';
import { seed } from '../bootstrap.js';
import config from '../heddle.config.js';
import { client } from './client.js';
import { databases, type EmptyDatabase } from './databases.js';

class Outbox {
  sent: string[] = [];
  down = false;

  async send(to: string, text: string) {
    if (this.down) throw new Error('The mail server is down.');
    this.sent.push(`${to}: ${text}`);
  }
}

const titlesOf = (notes: Note[]) => notes.map(({ title }) => title);

for (const [name, emptyDatabase] of databases) {
  describe(`the notes app on ${name}`, () => {
    let database: EmptyDatabase;
    let app: App;
    let served: Served;
    let outbox: Outbox;
    let logged: string[];
    const as = (token?: string) => client(served.url, token);
    const ann = () => as('ann-token');
    const admin = () => as('admin-token');

    beforeEach(async () => {
      database = await emptyDatabase();
      outbox = new Outbox();
      logged = [];
      const log = (line: string) => void logged.push(line);
      app = await createApp({
        ...config,
        env: 'test',
        environments: { test: { plugins: [debugSave({ log })], bootstrap: [seed] } },
        settings: { dataSource: { url: database.url } },
        overrides: { mailService: { value: outbox } },
      });
      served = await serve(app, { port: 0, fastify: { logger: { level: 'warn', stream: { write: log } } } });
    });

    afterEach(async () => {
      await served.close();
      await database[Symbol.asyncDispose]();
    });

    it('lets a stranger see its health and nothing else', async () => {
      for (const stranger of [as(), as('wrong')]) {
        expect(await stranger.get('/health')).to.deep.equal({ status: 200, body: { status: 'up' } });
        const refused = { status: 401, body: { message: 'Sign in first.' } };
        for (const path of ['/me', '/projects', '/projects/1/notes'])
          expect(await stranger.get(path), path).to.deep.equal(refused);
        for (const path of ['/accounts', '/projects', '/projects/1/notes'])
          expect(await stranger.post(path, { name: 'Hat' }), path).to.deep.equal(refused);
        expect(await stranger.delete('/projects/1')).to.deep.equal(refused);
        for (const service of [AccountService, NoteService, ProjectService]) {
          for (const name of service.expose) {
            const method = `${app.explain(service).name}.${name}`;
            expect((await stranger.rpc(method, [1])).error.code, method).to.equal(401);
          }
        }
      }
      expect(logged).to.deep.equal([]);
    });

    it('refuses a stranger at the service too, should a route lose its filter', async () => {
      const request = { headers: {} } as FastifyRequest;
      for (const method of ['get', 'remove'] as const) {
        const asked = app.inRequest(async () => app.get(ProjectService)[method](1), { request });
        expect(await asked.catch(({ statusCode }: PublicError) => statusCode), method).to.equal(401);
      }
      expect(await Project.get(1)).not.to.equal(null);
    });

    it('serves the seed data alike over routes and JSON-RPC', async () => {
      const { body } = await ann().get('/projects/1/notes');
      expect(titlesOf(body)).to.deep.equal(['Buy yarn', 'Warp the loom']);
      expect((await ann().rpc('noteService.list', [1])).result).to.deep.equal(body);
    });

    it('creates a project with its notes, and mails its owner', async () => {
      const { status, body } = await ann().post('/projects', { name: 'Hat', notes: [{ title: 'Measure' }] });
      expect(status).to.equal(201);
      const added = await ann().post(`/projects/${body.id}/notes`, { title: 'Knit', due: '2030-01-02T03:04:05Z' });
      expect([added.status, added.body.due]).to.deep.equal([201, '2030-01-02T03:04:05.000Z']);
      expect(titlesOf((await ann().get(`/projects/${body.id}/notes`)).body)).to.deep.equal(['Measure', 'Knit']);
      expect(outbox.sent).to.deep.equal(['ann: You started Hat.']);
    });

    it('rolls the project and its first note back when the second is invalid, and logs why', async () => {
      const project = { name: 'Hat', notes: [{ title: 'Measure' }, { title: ' ' }] };
      const { status, body } = await ann().post('/projects', project);
      expect(status).to.equal(422);
      expect(body.fieldErrors[0]).to.include({ field: 'title', code: 'blank' });
      expect(logged).to.deep.equal(['Note was not saved:', "  title: blank, rejected value ' '"]);

      const { error } = await ann().rpc('projectService.create', project);
      expect([error.code, error.data.fieldErrors]).to.deep.equal([-32602, body.fieldErrors]);
      expect([await Project.count(), await Note.count(), outbox.sent]).to.deep.equal([1, 2, []]);
    });

    it('rolls back on an unexpected error, which it logs and hides', async () => {
      app.metaClass(app.get(NoteService)).method('add', () => Promise.reject(new Error('The disk is full.')));
      const project = { name: 'Hat', notes: [{ title: 'Measure' }] };
      const answer = await ann().post('/projects', project);
      expect([answer.status, answer.body.message]).to.deep.equal([500, 'Internal Server Error']);
      const { error } = await ann().rpc('projectService.create', project);
      expect(error).to.deep.equal({ code: -32603, message: 'Internal error' });
      expect(logged.filter((line) => line.includes('The disk is full.'))).to.have.length(2);
      expect([await Project.count(), await Note.count()]).to.deep.equal([1, 2]);
    });

    it('keeps a project whose mail fails, and warns of that', async () => {
      outbox.down = true;
      const warned = once(process, 'warning');
      expect((await ann().post('/projects', { name: 'Hat' })).status).to.equal(201);
      expect([await Project.count(), (await warned)[0].code]).to.deep.equal([2, 'LISTENER_FAILED']);
    });

    it('reminds owners of the notes that are due within a day', async () => {
      for (const hours of [-1, 23, 25]) {
        await ann().post('/projects/1/notes', {
          title: `In ${hours} hours`,
          due: new Date(Date.now() + hours * 3_600_000),
        });
      }
      await app.get(JobRunner).run('notificationService.remind');
      expect(outbox.sent).to.deep.equal(['ann: Due within a day: In 23 hours']);
    });

    it('lets only an admin create accounts, by either door', async () => {
      const eve = { name: 'eve', role: 'admin' };
      expect((await ann().post('/accounts', eve)).status).to.equal(403);
      expect((await ann().rpc('accountService.create', eve)).error.code).to.equal(403);
      const { body } = await admin().post('/accounts', { name: 'eve' });
      const { id } = body.account;
      expect((await as(body.token).get('/me')).body).to.deep.equal({ id, version: 0, name: 'eve', role: 'member' });
      expect((await admin().post('/accounts', eve)).body.fieldErrors[0]).to.include({ field: 'name', code: 'unique' });
    });

    it("shows nobody another's project, nor lets a body choose the owner", async () => {
      expect((await admin().get('/projects/1/notes')).status).to.equal(404);
      expect((await admin().delete('/projects/1')).status).to.equal(404);
      expect((await admin().rpc('noteService.add', [1, { title: 'Mine' }])).error.code).to.equal(404);
      const owner = (await ann().get('/me')).body.id;
      await admin().post('/projects', { name: 'Gift', owner, notes: [{ title: 'Mine', project: 1 }] });
      expect((await ann().get('/projects')).body).to.have.length(1);
      expect((await ann().get('/projects/1/notes')).body).to.have.length(2);
    });

    it('deletes a project with its notes, but not over JSON-RPC, where that is not exposed', async () => {
      expect((await ann().rpc('projectService.remove', [1])).error.code).to.equal(-32601);
      expect((await ann().delete('/projects/1')).status).to.equal(204);
      expect([await Project.count(), await Note.count()]).to.deep.equal([0, 0]);
    });

    it('blames the client for malformed input', async () => {
      const projects = [null, {}, { name: {} }, { name: 'Scarf' }, { name: 'a\0' }, { name: 'a', notes: 1 }];
      for (const project of [
        ...projects,
        { name: 'a', notes: [null] },
        { name: 'a', notes: [{ title: 'a', tags: [1] }] },
        { name: 'a', notes: [{ title: 'a', due: 'x' }] },
      ]) {
        expect((await ann().post('/projects', project)).status, JSON.stringify(project)).to.be.oneOf([400, 422]);
      }
      for (const id of ['x', '1.5', '99999999999999999999', '1%20or%201=1']) {
        expect((await ann().get(`/projects/${id}/notes`)).status, id).to.equal(404);
      }
      for (const params of [[], [null]]) {
        for (const method of ['projectService.create', 'accountService.create']) {
          expect((await admin().rpc(method, params)).error.code, method).to.equal(-32602);
        }
        expect((await ann().rpc('noteService.add', [1, ...params])).error.code).to.equal(-32602);
      }
    });

    it('shows each of 300 concurrent callers only their own user and projects', async () => {
      const names = Array.from({ length: 300 }, (_, n) => `user${n}`);
      const tokens = await Promise.all(
        names.map(async (name) => (await admin().post('/accounts', { name })).body.token),
      );
      await Promise.all(
        names.map(async (user, n) => {
          const caller = as(tokens[n]);
          const fails = n % 3 === 0;
          await caller.post('/projects', { name: user, notes: [{ title: user }, { title: fails ? '' : 'b' }] });
          const [me, remoteMe, projects] = await Promise.all([
            caller.get('/me'),
            caller.rpc('accountService.me'),
            caller.get('/projects'),
          ]);
          expect([me.body.name, remoteMe.result.name]).to.deep.equal([user, user]);
          expect(projects.body.map((project: Project) => project.name)).to.deep.equal(fails ? [] : [user]);
        }),
      );
      const expected = names.filter((_, n) => n % 3 !== 0).map((user) => `${user}: You started ${user}.`);
      expect(outbox.sent).to.have.members(expected);
      expect(await Note.count()).to.equal(2 + 200 * 2);
    });
  });
}
