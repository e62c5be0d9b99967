import assert from 'node:assert/strict';
import { createApp, type App } from 'heddle';
import config from '../heddle.config.js';
import { GreetingService } from '../src/app/notes/greeting-service.js';
import { NoteService } from '../src/app/notes/note-service.js';

describe('notes', () => {
  let app: App;
  beforeEach(async () => (app = await createApp({ ...config, env: 'test' })));
  afterEach(() => app.close());

  it('are made for each greeting', async () => {
    assert.equal(await app.get(GreetingService).greet('Ann'), 'Hello, Ann! Notes so far: 1');
  });

  it('cannot be blank', async () => {
    assert.equal(await app.get(NoteService).add(''), null);
    assert.equal(await app.get(NoteService).count(), 0);
  });
});
