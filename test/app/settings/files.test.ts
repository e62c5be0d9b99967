import { expect } from 'chai';
import fc from 'fast-check';
import { fromFile } from 'heddle';
import { bootFault, bootFaults } from '../../support/errors.js';
import { file, settingsOf } from './support.js';

const read = (name, content, options?) =>
  settingsOf({ settings: { port: 0 }, settingsFrom: [file(name, content, options)] });

const SAMPLES = {
  '.env': `# The shop\n\n  export PORT = 80 # http\n   \nMAIL__FROM="Zoë <z@example.com> #1"\nKEY='a\nb'\nEMPTY=`,
  'a.json': `// The shop\n\n{ "port": 80, /* http */\n "mail": { "from": "Zoë <z@example.com> #1", },\n "key": "a\\nb", "empty": "" }`,
};
const SAVED = {
  'as it is': (text) => text,
  'with a BOM': (text) => `\uFEFF${text}`,
  'with CRLF': (text) => text.replaceAll('\n', '\r\n'),
  'with CR': (text) => text.replaceAll('\n', '\r'),
  'as UTF-16': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
  'as UTF-16 without a BOM': (text) => Buffer.from(text, 'utf16le'),
  'as big-endian UTF-16': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
};

describe('a settings file', () => {
  for (const [name, text] of Object.entries(SAMPLES)) {
    for (const [how, save] of Object.entries(SAVED)) {
      it(`named ${name} is read ${how}`, async () => {
        const expected = { port: 80, mail: { from: 'Zoë <z@example.com> #1' }, key: 'a\nb', empty: '' };
        expect(await read(name, save(text))).to.deep.equal(expected);
      });
    }
  }

  const refused: [string, string | Buffer, string][] = [
    ['.env', 'A=1\nhunter2\nB=2', 'in line 2, write NAME=value'],
    ['.env', 'A="x\ny"\nB: hunter2', 'in line 3, write NAME=value'],
    ['.env', 'A="hunter2\nB=2', 'in line 1, a quote is not closed'],
    ['.env', 'A="hunter2\\"3"', 'text follows it'],
    ['.env', 'A=hunter2#3', 'a # would cut the value short'],
    ['.env', 'A=“hunter2”', 'curly quotes'],
    ['.env', Buffer.from('A=hunter2ë', 'latin1'), 'not valid UTF-8'],
    ['.env', Buffer.from([0xff, 0xfe, 0, 0, 65, 0, 0, 0]), 'UTF-32'],
    ['a.json', `{\n"a": 'hunter2' }`, 'in line 2, JSON takes straight double quotes only'],
    ['a.json', '{ "a": hunter2 }', 'has no double quotes'],
    ['a.json', '{ "a": "hunter2"\n"b": 1 }', 'in line 2, a comma or } is missing'],
    ['a.json', '{ "a": "C:\\hunter2" }', 'a lone backslash'],
    ['a.json', '{ "a": 1, "a": 2 }', 'the key "a" stands twice'],
    ['a.json', '{ "a": 9007199254740993 }', 'too large to be exact'],
    ['a.json', '{ "a": "hunter2"', 'ends too early'],
    ['a.json', '["hunter2"]', 'one object'],
    ['a.json', '['.repeat(100_000), 'nests deeper than 64'],
    ['a.json', ' '.repeat(5_000_000), 'larger than 4 MiB'],
    ['a.json', '\n', 'it is empty'],
    ['a.json', '{ "a": NaN }', 'JSON has no NaN'],
    ['a.json', '```json\n{}\n```', 'Markdown'],
    ['a.json', '{ "a": 007 }', 'a number is not written as JSON writes it'],
    ['a.json', '{ "a": 1e999 }', 'a number is too large'],
    ['a.json', '{ "a": "hunter2\n}', 'in line 1, a string is not closed'],
    ['a.json', '{ "a": "hunter2\f" }', 'a string holds a tab'],
    ['a.json', '{ "a" "hunter2" }', 'a colon is missing'],
    ['a.json', '{ "a": , "b": "hunter2" }', 'a value is missing'],
    ['a.json', '{ "a": ["hunter2" }', 'a comma or ] is missing'],
    ['a.json', '{ 1: "hunter2" }', 'a key in double quotes is missing'],
    ['a.json', '{\n/* hunter2 }', 'in line 2, a comment is not closed'],
    ['a.json', '{}\nhunter2', 'in line 2, more text follows'],
    ['a.yaml', 'a: hunter2', 'For another format'],
  ];
  for (const [name, content, words] of refused) {
    it(`named ${name} is refused with "${words}"`, async () => {
      const { message } = await bootFault({ settingsFrom: [file(name, content)] });
      expect(message).to.include(words).and.include(name).and.not.include('hunter2');
    });
  }

  it('may be joined from files that each had a BOM', async () => {
    expect(await read('.env', '\uFEFFPORT=1\n\uFEFF# Mail\n\uFEFFHOST=h')).to.deep.equal({ port: 1, host: 'h' });
  });

  it('in JSON may be spaced with no-break spaces, which a string keeps', async () => {
    const text = '{\n\u00A0"port":\u00A080,\u00A0"a\u00A0b": "c\u00A0d" }';
    expect(await read('a.json', text)).to.deep.equal({ port: 80, 'a\u00A0b': 'c\u00A0d' });
  });

  it('has all its bad lines reported at once', async () => {
    expect(await bootFaults({ settingsFrom: [file('.env', 'one\nA=1\ntwo')] })).to.have.length(2);
  });

  it('gives only the variables with the prefix', async () => {
    expect(await read('.env.local', 'SHOP_PORT=1\nOTHER=2', { prefix: 'SHOP' })).to.deep.equal({ port: 1 });
  });

  it('may be missing only if it is optional', async () => {
    expect(await settingsOf({ settingsFrom: [fromFile('none.json', { optional: true })] })).to.deep.equal({});
    expect((await bootFault({ settingsFrom: [fromFile('none.json')] })).hint).to.include('optional');
  });

  it('in JSON gives what JSON.parse does', async () => {
    const inexact = (_, value) => (Number.isInteger(value) && !Number.isSafeInteger(value) ? 0 : value);
    const property = fc.asyncProperty(fc.jsonValue({ maxDepth: 3 }), async (value) => {
      const text = JSON.stringify({ port: 0, value }, inexact, 1);
      expect(await read('a.json', text)).to.deep.equal(JSON.parse(text));
    });
    await fc.assert(property, { seed: 16, numRuns: 100 });
  });
});
