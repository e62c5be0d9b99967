import { expect } from 'chai';
import { createApp, HeddleError } from 'heddle';
import { ProjectController } from '../app/controllers/project-controller.js';
import { Note } from '../app/domain/note.js';
import config from '../heddle.config.js';

const inMemory = { ...config, env: 'test', settings: { dataSource: { url: 'sqlite::memory:' } } };
const failureOf = (work: Promise<unknown>) =>
  work.then(
    () => expect.fail('expected a rejection'),
    (error: HeddleError) => error,
  );

describe('the config of the notes app', () => {
  it('does not boot without the aspect that enforces @Secured', async () => {
    const error = await failureOf(createApp({ ...inMemory, overrides: { roleAspect: { value: {} } } }));
    expect(error.errors.map(({ code }) => code)).to.deep.equal(['ANNOTATION_UNADVISED', 'RULE_BROKEN']);
  });

  it('filters a call that does not come over HTTP', async () => {
    await using app = await createApp({
      ...inMemory,
      overrides: { session: { value: { signIn: async () => false } } },
    });
    expect((await failureOf(app.get(ProjectController).list())).code).to.equal('ACTION_STOPPED');
  });

  it('has seed data and debugSave in tests, and neither in production', async () => {
    {
      await using _ = await createApp(inMemory);
      expect([await Note.count(), 'debugSave' in Note.prototype]).to.deep.equal([2, true]);
    }
    process.env.NOTES_ADMIN_TOKEN = 'a-token-that-is-long-enough';
    await using _ = await createApp({ ...inMemory, env: 'production' }).finally(
      () => delete process.env.NOTES_ADMIN_TOKEN,
    );
    expect([await Note.count(), 'debugSave' in Note.prototype]).to.deep.equal([0, false]);
  });
});
