// Not part of `npm test`: it starts its own servers, and waits over a minute for a killed replica's heartbeat to lapse.
import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import pg from 'pg';
import { postgresServer, redisServer, type Server } from './servers.js';

const ACCOUNTS = 3;
const MOST_REQUESTS = 30_000;

async function until(seconds: number, what: string, holds: () => unknown) {
  for (const end = Date.now() + seconds * 1000; !(await holds()); await sleep(50)) {
    if (Date.now() > end) expect.fail(`Not within ${seconds} s: ${what}`);
  }
}

class Replica {
  /** What it has told of itself, and the codes of the errors that it has reported. */
  readonly notes: string[] = [];
  readonly child: ChildProcess;
  readonly #answers = new Map<number, (answer) => void>();
  #calls = 0;

  constructor(...urls: string[]) {
    this.child = fork(new URL('replica.js', import.meta.url), urls);
    this.child.on('message', ({ note, call, ...answer }: any) => {
      if (note) this.notes.push(note);
      else this.#answers.get(call)(answer);
    });
    this.child.on('exit', () => this.#answers.forEach((answer) => answer({ error: 'It has ended.' })));
  }

  ask(method: string, ...args): Promise<{ result?; error? }> {
    return new Promise((resolve) => {
      this.#answers.set(++this.#calls, resolve);
      this.child.send({ call: this.#calls, method, args }, (error) => error && resolve({ error }));
    });
  }

  async kill() {
    if (this.child.kill('SIGKILL')) await once(this.child, 'exit');
  }
}

/** Clients that deposit and read on all replicas, and what they were told. */
class Load {
  readonly acknowledged: string[] = [];
  readonly reads: { balance: number; least: number; load: string }[] = [];
  failedDeposits = 0;
  /** Counts the times that Redis went and came, so it is even while Redis is up. */
  redisChanges = 0;
  /** The highest balance that a deposit has answered with, by account. */
  readonly #balances = Array.from({ length: ACCOUNTS }, () => 0);
  readonly #clients: Promise<void>[];
  #requests = 0;
  #isStopped = false;

  constructor(private readonly replicas: Replica[]) {
    const deposit = (replica, account) => this.#deposit(replica, account);
    const read = (replica, account) => this.#read(replica, account);
    this.#clients = [0, 1, 2].flatMap((place) => [
      this.#client(place, 200, deposit),
      ...[20, 30, 40].map((pause) => this.#client(place, pause, read)),
    ]);
  }

  async stop() {
    this.#isStopped = true;
    await Promise.all(this.#clients);
  }

  /** Waits until that much more has succeeded. */
  async progress(deposits = 20, reads = 200) {
    const [depositsBefore, readsBefore] = [this.acknowledged.length, this.reads.length];
    await until(30, 'deposits and reads succeed', () => {
      return this.acknowledged.length >= depositsBefore + deposits && this.reads.length >= readsBefore + reads;
    });
  }

  async #client(place: number, pause: number, request) {
    for (let turn = place; !this.#isStopped && this.#requests++ < MOST_REQUESTS; turn++) {
      await request(this.replicas[place], turn % ACCOUNTS);
      await sleep(pause + place * 7);
    }
  }

  async #deposit(replica: Replica, account: number) {
    const id = `deposit ${this.#requests}`;
    const { result, error } = await replica.ask('deposit', account, id);
    if (error) {
      this.failedDeposits++;
      return;
    }
    this.acknowledged.push(id);
    this.#balances[account] = Math.max(this.#balances[account], result);
  }

  async #read(replica: Replica, account: number) {
    const [least, changes] = [this.#balances[account], this.redisChanges];
    const { result } = await replica.ask('balance', account);
    if (result && changes % 2 === 0 && changes === this.redisChanges) this.reads.push({ ...result, least });
  }
}

describe('three replicas on PostgreSQL and Redis', function () {
  this.timeout(300_000);
  let postgres: Server;
  let redis: Server;
  let load: Load;
  const replicas: Replica[] = [];

  async function sql(text: string) {
    const client = new pg.Client(postgres.url);
    await client.connect();
    return (await client.query(text).finally(() => client.end())).rows;
  }
  const ids = async (table) => (await sql(`select id from ${table} order by id`)).map(({ id }) => id);
  const count = (note) => replicas.flatMap(({ notes }) => notes).filter((each) => each === note).length;
  const startReplica = async (place: number) => {
    const replica = (replicas[place] = new Replica(postgres.url, redis.url));
    await until(60, 'a replica boots', () => replica.notes.includes('ready'));
  };
  const nextSweep = (seconds: number, before = count('sweeping')) =>
    until(seconds, 'the exclusive job runs', () => count('sweeping') > before);

  before(async () => {
    [postgres, redis] = [await postgresServer(), await redisServer()];
    await Promise.all([postgres.start(), redis.start()]);
    // No keys, so that a doubled write shows.
    await sql(`create table deposit (id text); create table booking (id text);
      create table account as select id, 0 as balance from generate_series(0, ${ACCOUNTS - 1}) as id`);
    await Promise.all([0, 1, 2].map(startReplica));
  });

  after(async () => {
    await Promise.all([load?.stop(), ...replicas.map((replica) => replica.kill())]);
    await Promise.all([postgres?.remove(), redis?.remove()]);
  });

  it('lose and double no write, deliver every event, and read nothing stale, across crashes', async () => {
    load = new Load(replicas);
    await load.progress();

    // The job's run ends while the database is away.
    await nextSweep(20);
    await postgres.crash();
    await sleep(1500);
    const sweeps = count('sweeping');
    await postgres.start();
    // Well before a missed heartbeat would free it.
    await nextSweep(30, sweeps);
    await load.progress();

    for (const [place, when] of ['before the commit', 'after the commit'].entries()) {
      await replicas[place].ask('hangInNextDelivery', when);
      await until(30, `a delivery hangs ${when}`, () => replicas[place].notes.includes('hanging'));
      await replicas[place].kill();
      await startReplica(place);
    }
    await load.progress();

    load.redisChanges++;
    await redis.crash();
    await load.progress(5, 0);
    await redis.start();
    await until(30, 'the replicas reach Redis', async () => {
      return (await Promise.all(replicas.map((replica) => replica.ask('reachesRedis')))).every(({ result }) => result);
    });
    load.redisChanges++;
    const readsBefore = load.reads.length;
    const hits = (reads) => reads.length - new Set(reads.map((read) => read.load)).size;
    await until(30, 'the cache serves again', () => hits(load.reads.slice(readsBefore)) > 300);
    await load.stop();

    const stale = load.reads.filter(({ balance, least }) => balance < least);
    expect(stale.length, `stale reads among ${load.reads.length}`).to.equal(0);
    expect([load.failedDeposits > 0, count('CACHE_STORE_FAILED') > 0], 'the outages were felt').to.deep.equal([
      true,
      true,
    ]);

    const waiting = `select 1 from pgboss.job where name like 'heddle/event/%' and state < 'completed'`;
    await until(150, 'every event is delivered', async () => (await sleep(1000), (await sql(waiting)).length === 0));
    await nextSweep(60);
    const deposits = await ids('deposit');
    expect(deposits, 'no deposit is doubled').to.deep.equal([...new Set(deposits)]);
    expect(deposits, 'no deposit is lost').to.include.members(load.acknowledged);
    expect(await sql('select sum(balance)::int from account')).to.deep.equal([{ sum: deposits.length }]);
    expect(await ids('booking'), 'each deposit is booked once').to.deep.equal(deposits);
    expect(await replicas[1].ask('deadLetters')).to.deep.equal({ result: [] });
    expect(replicas.map(({ child }) => child.connected)).to.deep.equal([true, true, true]);
    console.log(`\n  ${deposits.length} deposits; ${load.reads.length} reads, of which ${hits(load.reads)} were hits`);
  });
});
