import { expect } from 'chai';
import { persistence } from 'heddle/domain';
import { idle, isolate, record, unit, withStubs } from 'heddle/testing';
import sinon from 'sinon';
import { start } from '../support/apps.js';
import { rejection, thrown } from '../support/errors.js';

class MailService {
  send() {}
}
class OrderService {
  mailService;
}
const boot = () => start({ env: 'test', classes: [MailService], plugins: [persistence()] });

describe('mistakes with the test kit', () => {
  it('idle refuses an app that was not awaited, and a timeout that is no number', async () => {
    const pending = boot();
    const app = await pending;
    expect((await rejection(idle(pending as any))).hint).to.equal('Await createApp() first.');
    expect((await rejection(idle(app, { timeout: 5 } as any))).summary).to.include('a number of milliseconds');
  });

  it('isolate refuses a function, which it would never run', async () => {
    const error = await rejection((isolate as any)(await boot(), () => {}));
    expect(error.summary).to.equal('isolate() takes no function to run.');
  });

  it('isolate says that the app is closed', async () => {
    const app = await boot();
    await app.close();
    expect((await rejection(isolate(app))).code).to.equal('APP_CLOSED');
  });

  it('unit refuses a mock function in place of the function that makes them', async () => {
    const { fake } = await unit(OrderService, { fn: sinon.stub() });
    expect(thrown(() => (fake('mailService') as any).send).hint).to.include('without calling it');
  });

  it('a bad pointcut is reported for the function that was given it', async () => {
    const app = await boot();
    expect(thrown(() => record(app, MailService as any)).summary).to.include('given to record() must be a string');
    const error = thrown(() => withStubs(app, { 'mailService.send': () => {} }, () => {}));
    expect([error.code, error.summary.split(':')[0]]).to.deep.equal(['POINTCUT_SYNTAX', 'Bad pointcut in withStubs()']);
  });
});
