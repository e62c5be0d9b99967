import { expect } from 'chai';
import { start } from '../../support/apps.js';
import { bootFault } from '../../support/errors.js';

class NoteService {
  save() {}
}

const around = (name, options = {}) => ({
  around: 'bean(noteService)',
  run: { [name]: (call) => call.proceed() }[name],
  ...options,
});

describe('advice that may not proceed', () => {
  it('goes inside its equals with innermost, and marks what is within it with skipsOn', async () => {
    const app = await start({
      classes: [NoteService],
      beans: { ledger: { value: { open: (call) => call.proceed() } } },
      advice: [
        around('later', { order: 1 }),
        { around: 'bean(noteService)', bean: 'ledger', method: 'open' },
        around('cache', { innermost: true, outside: 'ledger', skipsOn: 'a hit' }),
      ],
      plugins: [{ name: 'checks', advice: [around('check')] }],
    });
    expect(app.explain(NoteService).methods[0].advice.map(({ name, skippedOn }) => [name, skippedOn])).to.deep.equal([
      ['check', undefined],
      ['cache', undefined],
      ['ledger.open', 'a hit'],
      ['later', 'a hit'],
    ]);
  });

  it('is refused with options of the wrong type', async () => {
    for (const options of [{ innermost: 1 }, { skipsOn: true }]) {
      expect((await bootFault({ classes: [NoteService], advice: [around('a', options)] })).code).to.equal(
        'INVALID_CONFIG',
      );
    }
  });
});
