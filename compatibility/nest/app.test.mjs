// The app in app/, compiled to CommonJS, on a real database. .ci/nest installs and runs it.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';

process.env.DATABASE_URL = process.env.HEDDLE_TEST_POSTGRES;
const require = createRequire(import.meta.url);
const { Module } = require('@nestjs/common');
const { NestFactory } = require('@nestjs/core');
const { ExpressAdapter } = require('@nestjs/platform-express');
const { FastifyAdapter } = require('@nestjs/platform-fastify');
const { DocumentBuilder, SwaggerModule } = require('@nestjs/swagger');
const { AppModule } = require('./dist/app.module.js');
const { NotesModule } = require('./dist/notes/notes.module.js');
const { PrismaService } = require('./dist/prisma/prisma.service.js');

const QUIET = { logger: false, abortOnError: false };
const swaggerOf = (nest) => SwaggerModule.createDocument(nest, new DocumentBuilder().build());

describe('the Nest app', () => {
  it('has the Swagger document that it has without Heddle', async () => {
    class Without {}
    Module({ imports: [NotesModule] })(Without);
    const documents = [];
    for (const root of [Without, AppModule]) {
      const nest = await (await NestFactory.create(root, QUIET)).init();
      documents.push(swaggerOf(nest));
      await nest.close();
    }
    assert.equal(documents[0].paths['/notes'].post.summary, 'Adds all of the notes, or none');
    assert.equal(JSON.stringify(documents[1]), JSON.stringify(documents[0]));
  });

  for (const Adapter of [ExpressAdapter, FastifyAdapter]) {
    it(`has its guard and its transaction on the ${Adapter.name}`, async () => {
      const nest = await NestFactory.create(AppModule, new Adapter(), QUIET);
      try {
        await nest.listen(0, '127.0.0.1');
        const prisma = nest.get(PrismaService);
        await prisma.$executeRaw`drop table if exists nest_notes`;
        await prisma.$executeRaw`create table nest_notes (title text primary key)`;
        const url = `${await nest.getUrl()}/notes`;
        const add = async (role, ...titles) => {
          const headers = { 'x-role': role, 'content-type': 'application/json' };
          return (await fetch(url, { method: 'POST', headers, body: JSON.stringify({ titles }) })).status;
        };
        assert.equal(await add('editor', 'a'), 201);
        const statuses = await Promise.all([add('guest', 'b'), add('editor', 'c', 'a'), add('editor', 'd', 'e')]);
        assert.deepEqual(statuses, [403, 409, 201]);
        assert.deepEqual(await (await fetch(url, { headers: { 'x-role': 'editor' } })).json(), ['a', 'd', 'e']);
      } finally {
        await nest.close();
      }
    });
  }

  it('takes at most 10 lines of set-up, beside the annotations and their imports, and the manual shows them', () => {
    const linesOf = (file) => readFileSync(`src/${file}`, 'utf8').split('\n');
    const isSetUp = (line) => /heddle|joining|^const (security|database|rules)/i.test(line);
    // The files of notes/ import only annotations.
    const setUp = readdirSync('src', { recursive: true })
      .filter((name) => name.endsWith('.ts') && !name.startsWith('notes'))
      .flatMap(linesOf)
      .filter(isSetUp);
    assert.ok(setUp.length <= 10, setUp.join('\n'));
    const manual = readFileSync('node_modules/heddle/docs/existing-apps.md', 'utf8');
    for (const line of linesOf('app.module.ts').filter((each) => isSetUp(each) && !each.includes('imports:')))
      assert.ok(manual.includes(line), line);
  });
});

describe('heddle --nest', () => {
  /** Without a database, since the command starts nothing. */
  function heddle(folder, ...args) {
    const command = ['node_modules/.bin/heddle', ...args, '--nest', `${folder}/app.module.js`];
    const env = { ...process.env, DATABASE_URL: 'postgres://127.0.0.1:1/none' };
    const { status, stdout, stderr } = spawnSync(process.execPath, command, { env, encoding: 'utf8' });
    return `${status} ${stdout}${stderr}`;
  }

  function edited(file, from, to) {
    rmSync('edited', { recursive: true, force: true });
    cpSync('dist', 'edited', { recursive: true });
    const text = readFileSync(`dist/${file}`, 'utf8');
    assert.notEqual(text.replace(from, to), text);
    writeFileSync(`edited/${file}`, text.replace(from, to));
    return 'edited';
  }

  it('finds the app sound, and its lock file up to date', () => {
    assert.match(heddle('dist', 'check', '--strict'), /^0 .*0 faults, 0 warnings/);
    assert.match(heddle('dist', 'lock', '--check'), /^0 heddle.lock is up to date/);
  });

  it('explains, matches and draws its providers', () => {
    assert.match(heddle('dist', 'explain', 'notesService'), /^0 [^]*prismaService[^]*SecuredAspect/);
    assert.match(heddle('dist', 'match', 'bean(*Controller)'), /^0 [^]*\blist\b/);
    assert.match(heddle('dist', 'graph'), /^0 [^]*notesController/);
  });

  it('reports a lost guard by the rule, and a lost transaction by the lock file', () => {
    const service = 'notes/notes.service.js';
    assert.match(heddle(edited(service, /.*Secured\)\('editor'\),/, ''), 'check'), /^1 [^]*titles does not meet/);
    assert.match(heddle(edited(service, /.*Transactional\)\(\),/, ''), 'lock', '--check'), /^1 [^]*addAll/);
  });

  it("holds Nest's own injection to mayNotUse", () => {
    const rule = `rules = [{ name: 'layers', beans: '*Controller', mayNotUse: 'NotesService' }, `;
    assert.match(heddle(edited('app.module.js', 'rules = [', rule), 'check'), /^1 [^]*"layers" is broken/);
  });

  it('refuses a module that does not import HeddleModule', () => {
    assert.match(heddle(edited('app.module.js', ', heddle', ''), 'check'), /^1 [^]*does not import Heddle/);
  });
});
