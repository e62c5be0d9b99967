// A contestant's module exports `guard(types, session)`, which gives one instance of each class whose `work` needs the
// role "admin", and `CHECK`, which is source for the start of the outermost `work`.
import assert from 'node:assert/strict';
import { evaluate, times } from '../distinct.js';
import { timeOperations } from '../timing.js';

const CLASSES = 50;

class Session {
  roles = ['admin'];
  checks = 0;

  require(role) {
    this.checks++;
    if (!this.roles.includes(role)) throw new Error(`Needs ${role}.`);
  }
}

const plain = (n, check) => `class Work${n}Service {
  base${n} = ${n};
  work(x) { ${check} return x + this.base${n}; }
}`;

const overriding = (n, check) => `class Work${n}Service extends class Base${n} {
  base${n} = ${n};
  async work(x) { return x + this.base${n}; }
} {
  async work(x) { ${check} await null; return super.work(x); }
}`;

export async function guarded({ load, overridden, ...run }) {
  const { guard, CHECK } = await load();
  const session = new Session();
  const source = overridden ? overriding : plain;
  const types = times(CLASSES, (n) => evaluate(`(session) => ${source(n, CHECK)}`)(session));
  const beans = await guard(types, session);
  const operations = beans.map((bean) => evaluate('(bean) => (x) => bean.work(x)')(bean));

  function check(results, laps) {
    results.forEach((result, n) => assert.equal(result, laps - 1 + n));
    assert.equal(session.checks, laps * CLASSES);
    session.checks = 0;
  }
  const figures = await timeOperations({ operations, check, awaited: overridden }, run);

  // Last, since a throw would change the code that is timed.
  session.roles = [];
  for (const operation of operations) await assert.rejects(async () => operation(0), /Needs admin/);
  return figures;
}
