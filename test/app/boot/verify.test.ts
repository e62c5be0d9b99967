import { expect } from 'chai';
import { createApp, HeddleError, inspectApp } from 'heddle';
import { start } from '../../support/apps.js';
import { bootFault, bootFaults, warningsDuring } from '../../support/errors.js';

const codes = (errors) => errors.map(({ code }) => code);
const error = (code) => new HeddleError(code, `It is ${code}.`);

class NoteService {
  list = () => [];
}

describe('verify', () => {
  it("runs after bootstrap, the plugins' first", async () => {
    const log: string[] = [];
    await start({
      plugins: [{ name: 'a', verify: [(_, { started }) => log.push(`plugin ${started}`)] }],
      verify: [() => log.push('app')],
      bootstrap: [() => log.push('bootstrap')],
    });
    expect(log).to.deep.equal(['bootstrap', 'plugin true', 'app']);
  });

  it('gives a boot and an inspection the same faults, reported, thrown or gathered', async () => {
    const config = {
      verify: [
        (_, report) => ['A', 'B'].forEach((code) => report.fault(error(code))),
        () => {
          throw HeddleError.gather([error('C'), HeddleError.gather([error('D'), error('E')])]);
        },
        () => JSON.parse('{'),
        async () => {},
      ],
    };
    const expected = ['A', 'B', 'C', 'D', 'E', 'VERIFY_FAILED', 'INVALID_CONFIG'];
    expect(codes(await bootFaults(config))).to.deep.equal(expected);
    expect(codes((await inspectApp(config)).faults)).to.deep.equal(expected);
  });

  it('lets a boot pass with a warning', async () => {
    const config = { verify: [(_, report) => report.warn(error('ODD'))] };
    expect(codes(await warningsDuring(async () => (await createApp(config)).close()))).to.deep.equal(['ODD']);
    expect(codes((await inspectApp(config)).warnings)).to.deep.equal(['ODD']);
  });

  it('adds its faults to those of earlier phases', async () => {
    const verify = [(_, report) => report.fault(error(`STARTED_${report.started}`))];
    expect(codes(await bootFaults({ clases: [], verify }))).to.deep.equal(['UNKNOWN_OPTION', 'STARTED_false']);
  });

  it('sees the methods that are fields in an inspection too', async () => {
    let seen;
    await inspectApp({ classes: [NoteService], verify: [(app) => (seen = app.explain(NoteService).methods)] });
    expect(seen.map(({ name }) => name)).to.deep.equal(['list']);
  });

  it('checks the fields of an object that is no bean, with or without a start', async () => {
    class Note {
      notService;
    }
    const config = { classes: [NoteService], verify: [(app) => app.autowire(new Note())] };
    expect((await bootFault(config)).suggestions).to.deep.equal(['noteService']);
    expect((await inspectApp(config)).faults.map(({ suggestions }) => suggestions)).to.deep.equal([['noteService']]);
  });
});
