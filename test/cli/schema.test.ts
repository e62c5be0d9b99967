import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { heddle, withConfig, write } from './support.js';

const configWith = (fields: string, migrations = "'db'") => `
  import { Domain } from 'heddle';
  import { Entity, Field, persistence } from 'heddle/domain';
  class Note extends Entity {}
  for (const [name, options] of Object.entries(${fields})) Field(options)(Note.prototype, name);
  Domain()(Note);
  export default {
    classes: [Note],
    plugins: [persistence({ dataSource: { url: 'sqlite:notes.db', migrations: ${migrations} } })],
    bootstrap: [() => console.log('started')],
  };`;

describe('heddle schema and heddle migrate', () => {
  it('take an app from no database to one that fits, without starting it', async () => {
    const folder = withConfig(configWith('{ title: { type: String } }'));
    const first = await heddle(folder, 'schema', '--check');
    expect([first.code, first.stdout, first.stderr]).to.deep.equal([
      1,
      'The database lacks:\n  The table "note" of Note is missing.\n\n"heddle schema --write NAME" makes a migration that adds it.\n',
      '',
    ]);
    expect((await heddle(folder, 'schema', '--write', 'notes')).stdout).to.match(/Wrote db\/\d{14}_notes\.mjs\./);
    expect(existsSync(join(folder, 'notes.db'))).to.equal(false);

    const early = await heddle(folder, 'schema', '--write', 'again');
    expect([early.code, early.stderr.includes('MIGRATIONS_PENDING')]).to.deep.equal([1, true]);
    expect((await heddle(folder, 'migrate')).stdout).to.match(/^\d{14}_notes\.mjs\nRan 1 migration\.\n$/);
    const last = await heddle(folder, 'schema', '--check', '--json', '--write', 'nothing');
    expect([last.code, JSON.parse(last.stdout)]).to.deep.equal([
      0,
      { missing: [], conflicts: [], remarks: [], pending: [], file: null },
    ]);
  });

  it('number a migration after the last, however that was numbered', async () => {
    const empty = 'export const up = async () => {}, down = up;';
    const folder = withConfig(configWith('{}'), { 'db/9_first.js': empty });
    await heddle(folder, 'migrate');
    await heddle(folder, 'schema', '--write', 'second');
    const [, second] = readdirSync(join(folder, 'db')).sort();
    expect(readFileSync(join(folder, 'db', second), 'utf8')).to.include("createTable('note'");
  });

  it('say what is wrong with the call or the app', async () => {
    const folder = withConfig(configWith('{}', 'undefined'));
    expect((await heddle(folder, 'schema', '--write', '../out')).code).to.equal(2);
    expect((await heddle(folder, 'migrate')).stderr).to.include('Set dataSource.migrations');
    write(folder, { 'heddle.config.js': configWith('{ title: { type: Symbol } }') });
    expect((await heddle(folder, 'schema')).stderr).to.include('INVALID_MAPPING');
  });
});
