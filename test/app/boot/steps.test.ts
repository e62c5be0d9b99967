import { setImmediate as tick } from 'node:timers/promises';
import { expect } from 'chai';
import { createApp, PostConstruct, PreDestroy, Service } from 'heddle';
import { bootFault } from '../../support/errors.js';

let log: string[];
beforeEach(() => (log = []));

@Service
class MailService {
  send() {
    return 'sent';
  }
}

describe('enhance', () => {
  it('changes classes before any instance exists, until the last bean has closed', async () => {
    class NoteService {
      @PostConstruct init() {
        this.say('init');
      }
      @PreDestroy stop() {
        this.say('stop');
      }
    }
    const enhance = [
      (app) => app.serviceClasses.forEach((type) => app.metaClass(type).method('say', (word) => log.push(word))),
    ];
    await (await createApp({ classes: [NoteService], enhance })).close();
    expect([log, 'say' in NoteService.prototype]).to.deep.equal([['init', 'stop'], false]);
  });

  it('is undone when the boot fails', async () => {
    const cause = new Error('no');
    const fail = () => {
      throw cause;
    };
    const fault = await bootFault({ enhance: [(app) => app.metaClass(MailService).method('extra', () => {}), fail] });
    expect(fault).to.include({ code: 'ENHANCE_FAILED', summary: 'enhance[1] (fail) failed: Error: no', cause });
    expect('extra' in MailService.prototype).to.equal(false);
  });
});

describe('bootstrap', () => {
  class BootStrap {
    mailService;
    slow;
    async init(app) {
      await tick();
      log.push(`${this.mailService.send()} ${this.slow} in ${app.env}`);
    }
    destroy() {
      log.push('destroy');
    }
  }
  const config = { env: 'test', classes: [MailService], beans: { slow: { factory: () => tick('late'), lazy: true } } };

  it('wires a class by name, awaits its init and calls its destroy', async () => {
    await (await createApp({ ...config, bootstrap: [BootStrap, () => log.push('next')] })).close();
    expect(log).to.deep.equal(['sent late in test', 'next', 'destroy']);
  });

  it('stops at a step that fails, and cleans up after those before it', async () => {
    const cause = new Error('no seed');
    const fault = await bootFault({
      ...config,
      bootstrap: [BootStrap, () => Promise.reject(cause), () => log.push('never')],
    });
    expect(fault).to.include({ code: 'BOOTSTRAP_FAILED', cause });
    expect(log).to.deep.equal(['sent late in test', 'destroy']);
  });

  it('cleans up after a step that finishes too late', async () => {
    let finish;
    const step = () => new Promise((resolve) => (finish = resolve));
    expect((await bootFault({ bootstrap: [step], timeouts: { start: 10 } })).code).to.equal('TIMEOUT');
    expect(await new Promise((resolve) => finish(() => resolve('cleaned up')))).to.equal('cleaned up');
  });

  it('runs no further step once the app is closed, and still cleans up', async () => {
    const calls: string[] = [];
    const closing = (app) => app.close().then(() => () => calls.push('clean-up'));
    const fault = await bootFault({ bootstrap: [closing, () => calls.push('next')] });
    expect(fault.summary).to.equal('The app was closed before bootstrap[1] could run.');
    await createApp({ bootstrap: [closing] });
    expect(calls).to.deep.equal(['clean-up', 'clean-up']);
  });

  it('refuses a class whose constructor takes arguments', async () => {
    class Seed {
      constructor(readonly db) {}
      init() {}
    }
    expect((await bootFault({ bootstrap: [Seed] })).message).to
      .equal(`The constructor of bootstrap[0] (Seed) takes arguments, and gets none. [MISSING_ARGUMENTS]
  A bootstrap class is injected through its fields.`);
  });

  it('names a step that hangs, and a misspelt field', async () => {
    const hang = () => new Promise(() => {});
    expect((await bootFault({ bootstrap: [hang], timeouts: { start: 5 } })).summary).to.equal(
      'bootstrap[0] (hang) did not finish within 5 ms.',
    );
    expect((await bootFault({ bootstrap: [BootStrap] })).path).to.deep.equal(['BootStrap', 'mailService']);
  });
});
