import { expect } from 'chai';
import { createApp, type App } from 'heddle';
import { failEach, idle, isolate, record, slice, unit } from 'heddle/testing';
import { Account } from '../app/domain/account.js';
import { Note } from '../app/domain/note.js';
import { Project } from '../app/domain/project.js';
import { NoteService } from '../app/services/note-service.js';
import { NotificationService } from '../app/services/notification-service.js';
import { ProjectService } from '../app/services/project-service.js';
import config from '../heddle.config.js';

describe('NoteService alone', () => {
  it('adds nothing to a project that it is refused', async () => {
    const { bean, fake } = await unit(NoteService);
    fake('projectService').get.mock.mockImplementation(() => Promise.reject(new Error('not yours')));
    expect(await bean.add(7, { title: 'Spin' }).catch(String)).to.equal('Error: not yours');
    expect(fake('projectService').get.mock.calls[0]!.arguments).to.deep.equal([7]);
  });

  it('has notes whose title cannot be blank', async () => {
    expect(await Note.build({ title: ' ' }).validate(['title'])).to.equal(false);
  });
});

describe('ProjectService in a slice of the app', () => {
  const session = { user: new Account(), signIn: async () => true };
  const overrides = { session: { value: session }, mailService: { factory: () => ({ async send() {} }) } };
  const settings = { dataSource: { url: 'sqlite::memory:' } };
  let app: App;
  let isolation: { undo(): Promise<void> };

  before(async () => {
    // No bean depends on a listener, so the slice has to name it.
    const beans = [ProjectService, NotificationService];
    app = await createApp(await slice({ ...config, env: 'test', settings, overrides }, beans));
    session.user = Object.assign(Account.build({ name: 'ann' }), { tokenHash: 'none' });
    await session.user.save({ failOnError: true });
  });
  after(() => app.close());
  beforeEach(async () => (isolation = await isolate(app)));
  afterEach(() => isolation.undo());

  it('mails the owner of a new project', async () => {
    using mails = record(app, 'bean(mailService)');
    await app.get(ProjectService).create({ name: 'Scarf' });
    await idle(app);
    expect(mails.calls.map(({ args }) => args)).to.deep.equal([['ann', 'You started Scarf.']]);
  });

  it('keeps all of a project or nothing, whichever step fails', async () => {
    let runs = 0;
    const notes = [{ title: 'Buy yarn' }, { title: 'Warp the loom' }];
    const failed = await failEach(app, 'bean(noteService)', {
      run: () => app.get(ProjectService).create({ name: `Project ${++runs}`, notes }),
      // Only the first run, in which nothing fails, leaves rows.
      check: async () => expect([await Project.count(), await Note.count()]).to.deep.equal([1, 2]),
    });
    expect(failed).to.have.length(2);
  });
});
