import { expect } from 'chai';
import { inspectApp } from 'heddle';

const codes = (errors) => errors.map(({ code }) => code);
const inspect = (before, standIn) =>
  inspectApp({
    beans: { pool: { factory: () => expect.fail('the factory ran'), standIn } },
    advice: [{ before, run() {} }],
  });

describe("a factory's stand-in", () => {
  const standIn = async () => ({ query() {} });

  it('lets an inspection decide whether a pointcut matches', async () => {
    expect(await inspect('execution(* query(..))', standIn)).to.deep.include({ faults: [], warnings: [] });
    expect(codes((await inspect('execution(* qeury(..))', standIn)).faults)).to.deep.equal(['POINTCUT_UNMATCHED']);
  });

  it('is a fault if it throws', async () => {
    const { faults } = await inspect('bean(pool)', () => JSON.parse('{'));
    expect(faults[0].summary).to.match(/^The stand-in of "pool" failed: SyntaxError/);
  });
});
