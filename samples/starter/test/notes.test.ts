import assert from 'node:assert/strict';
import { createApp, type App } from 'heddle';
import { isolate, unit, type Isolation } from 'heddle/testing';
import config from '../heddle.config.js';
import { GreetingService } from '../src/app/notes/greeting-service.js';
import { NoteService } from '../src/app/notes/note-service.js';

describe('a greeting', () => {
  // One service alone: no aspect, no database, and a double for each service that it needs.
  it('says how many notes there are', async () => {
    const { bean, fake } = await unit(GreetingService);
    fake('noteService').count.mock.mockImplementation(async () => 7);
    assert.equal(await bean.greet('Ann'), 'Hello, Ann! Notes so far: 7');
  });
});

describe('notes', () => {
  let app: App;
  let isolation: Isolation;
  before(async () => (app = await createApp({ ...config, env: 'test' })));
  after(() => app.close());
  // The whole app. What a test writes is rolled back after it.
  beforeEach(async () => (isolation = await isolate(app)));
  afterEach(() => isolation.undo());

  it('are made for each greeting', async () => {
    assert.equal(await app.get(GreetingService).greet('Ann'), 'Hello, Ann! Notes so far: 1');
  });

  it('cannot be blank', async () => {
    assert.equal(await app.get(NoteService).add(''), null);
    assert.equal(await app.get(NoteService).count(), 0);
  });
});
