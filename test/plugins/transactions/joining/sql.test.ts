import { expect } from 'chai';
import fc from 'fast-check';
import pg from 'pg';
import { rejection } from '../../../support/errors.js';
import { onPostgres } from '../postgres.js';
import { boom, fail, ignore, useFixture } from './fixture.js';

const REFUSED = 'TRANSACTION_CONTROL_REFUSED';

const ENDING = [
  'COMMIT',
  'end',
  'Abort work',
  'rollback transaction',
  'commit and chain',
  'ROLLBACK AND CHAIN;',
  "prepare transaction 'x'",
  'prepare/**/transaction $$x$$',
  ';;commit',
  '/* a /* nested */ one */ commit',
  '-- note\rcommit',
  '\f\tcommit--',
  'BEGIN; select 1; COMMIT;',
  "select '\\'; commit",
  "select e'\\\\'; commit",
  "select e'a'\n'\\''; commit",
  'select 1 as a$b$; commit; select 1 as c$b$',
  'select 1 as é$b$; commit; select 1 as c$b$',
  'select 1 as "\'"; commit',
  'select $a$ $b$ $a$; end',
  'select begin atomic from (select 1 as begin) t; end',
  'create function f() returns int begin atomic select case when true then 1 end; end; commit',
  'create procedure p() begin atomic end; commit',
];

const HARMLESS = [
  '',
  '-- commit',
  "select 'commit'; select '; commit'",
  "select 'it''s; commit'",
  "select e'\\'; commit'",
  "select e'a' -- goes on\n'\\'; commit'",
  "select '\\', '; commit; --'",
  'select $$; commit$$, $a$ $$; commit $a$',
  'select 1 as "a""; commit"',
  'select 1 /* /* */ ; commit */',
  'select 1 as commit; select case when true then 1 end',
  'do $$ begin perform 1; end $$',
  'create or replace function f() returns int begin atomic select 1; select case when true then 1 end; end; select f()',
  'prepare transaction as select 1; deallocate transaction',
  'savepoint a; select 1; rollback to a; rollback work to savepoint a; release a',
  'savepoint mine',
  'rollback to savepoint "mine"',
  'set local statement_timeout = 5000',
];

onPostgres('SQL that controls the transaction, on a joining pool', (database) => {
  const the = useFixture(database);

  it('is refused in each form, and leaves the transaction as it was', async () => {
    const outer = the.transact(async () => {
      await the.write('a');
      const client = await the.pool.connect();
      for (const text of ENDING) {
        const errors = [
          await rejection(the.pool.query(text)),
          await rejection(client.query({ text })),
          await new Promise<any>((resolve) => client.query(new pg.Query(text)).on('error', resolve)),
        ];
        expect(
          errors.map(({ code }) => code),
          text,
        ).to.eql([REFUSED, REFUSED, REFUSED]);
      }
      expect((await rejection(the.pool.query('begin'))).code).to.equal(REFUSED);
      await client.query('start transaction');
      expect((await rejection(client.query('commit and chain'))).code).to.equal(REFUSED);
      expect((await client.query('end work and no chain')).command).to.equal('COMMIT');
      expect(await the.seen()).to.eql(['a']);
      throw boom;
    });
    expect(await rejection(outer)).to.equal(boom);
    expect(await the.stored()).to.eql([]);
  });

  it('is not seen in strings, names, comments and bodies', async () => {
    await the.transact(async () => {
      for (const text of HARMLESS) await the.pool.query(text);
      await the.write('a');
    });
    expect(await the.stored()).to.eql(['a']);
  });

  it('is found where the server takes a backslash as an escape', async () => {
    await the.transact(async () => {
      await the.pool.query('set local standard_conforming_strings = off');
      expect((await rejection(the.pool.query("select '\\''; commit; --'"))).code).to.equal(REFUSED);
    });
  });

  it('is refused exactly where the server would end the transaction', async () => {
    const pieces = ["'", "''", '"', '\\', '$$', '$a$', '/*', '*/', '--', '\n', '; commit;', ' e', 'x'];
    const noise = fc.array(fc.constantFrom(...pieces), { maxLength: 3 }).map((list) => list.join(''));
    const quotes = fc.constantFrom(
      ["'", "'"],
      ["e'", "'"],
      ['$a$', '$a$'],
      ['1 "x', '"'],
      ['1/*', '*/'],
      ['1--', '\n'],
    );
    const statement = fc.tuple(quotes, noise).map(([[open, close], inside]) => `select ${open}${inside}${close}`);
    const script = fc.array(fc.oneof(statement, statement, fc.constant('commit')), { minLength: 1, maxLength: 3 });
    const counts = { ended: 0, passed: 0 };
    for (const text of fc.sample(script, { seed: 7, numRuns: 250 }).map((list) => list.join(';'))) {
      const direct = await the.plain.connect();
      await direct.query('begin');
      const results = await direct.query(text).then((result) => [result].flat(), ignore);
      await direct.query('rollback').finally(direct.release);
      if (!results) continue;
      const ends = results.some(({ command }) => command === 'COMMIT');
      counts[ends ? 'ended' : 'passed']++;
      the.sent.length = 0;
      await the.transact(() => the.pool.query(text).then(fail)).catch(ignore);
      expect(the.sent.includes(text), text).to.equal(!ends);
    }
    expect(Math.min(counts.ended, counts.passed)).to.be.above(40);
  });

  it('is reported by the server if it comes by name alone', async () => {
    await the.pool.query({ name: 'finish', text: 'commit' });
    const outer = the.transact(async () => {
      await the.pool.query({ name: 'finish' } as any).catch(ignore);
      await the.write('never').catch(ignore);
    });
    expect((await rejection(outer)).code).to.equal(REFUSED);
    expect(await the.stored()).to.eql([]);
  });

  it('may set the modes of an inner transaction only to those that it has', async () => {
    await the.transact(async () => {
      const client = await the.pool.connect();
      await client.query('START TRANSACTION');
      await client.query('SET TRANSACTION ISOLATION LEVEL READ COMMITTED, READ WRITE');
      expect((await rejection(client.query('SET TRANSACTION ISOLATION LEVEL SERIALIZABLE'))).code).to.equal(REFUSED);
      await client.query('COMMIT');
    });
  });
});
