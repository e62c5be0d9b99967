// What is measured, who takes part, and what Heddle aims for.

/** The commit that the `earlier` targets are set against. */
export const FIRST_RELEASE = '9993a49';
export const RELEASES = [FIRST_RELEASE, '5b49f77'];

/** The current pg-boss needs Node 22, so Node 20 takes version 10. */
export const BOSS_PACKAGE = Number.parseInt(process.versions.node) >= 22 ? 'pg-boss-current' : 'pg-boss';

/** A `floor` is the same work with no container. A `variant` of Heddle is shown, but not judged. */
export const CONTESTANTS = {
  hand: { label: 'hand-written', role: 'floor' },
  knex: { label: 'knex', role: 'floor', packages: ['knex', 'better-sqlite3'] },
  fastify: { label: 'bare Fastify', role: 'floor', packages: ['fastify'] },
  'pg-boss': { label: 'plain pg-boss', role: 'floor', packages: [BOSS_PACKAGE] },
  without: { label: 'Heddle without it', role: 'floor', module: 'heddle' },
  earlier: { label: `commit ${FIRST_RELEASE}`, role: 'variant', module: 'heddle' },
  heddle: { label: 'Heddle', role: 'subject' },
  'heddle-kysely': { label: 'Heddle on kyselyAdapter', role: 'subject', module: 'heddle', packages: ['kysely', 'pg'] },
  'heddle-legacy': { label: 'Heddle, legacy decorators', role: 'variant' },
  'heddle-no-codegen': {
    label: 'Heddle, no generated code',
    role: 'variant',
    module: 'heddle',
    nodeFlags: ['--disallow-code-generation-from-strings'],
  },
  inversify: { label: 'inversify', role: 'peer', packages: ['inversify'] },
  'inversify-jit': { label: 'inversify, jitless: false', role: 'peer' },
  awilix: { label: 'awilix', role: 'peer', packages: ['awilix'] },
  tsyringe: { label: 'tsyringe', role: 'peer', packages: ['tsyringe'] },
  'typed-inject': { label: 'typed-inject', role: 'peer', packages: ['typed-inject'] },
  ditox: { label: 'ditox', role: 'peer', packages: ['ditox'] },
  nest: { label: 'NestJS', role: 'peer', packages: ['@nestjs/core'] },
  proxy: { label: 'plain Proxy', role: 'peer' },
  'proxy-tuned': { label: 'tuned Proxy', role: 'peer' },
  'nestjs-aop': { label: '@toss/nestjs-aop', role: 'peer', packages: ['@toss/nestjs-aop'] },
  'ts-aspect': { label: 'ts-aspect', role: 'peer', packages: ['ts-aspect'] },
  aspectjs: { label: '@aspectjs/core', role: 'peer', packages: ['@aspectjs/core'] },
  cockatiel: { label: 'cockatiel', role: 'peer', packages: ['cockatiel'] },
};

const CONTAINERS = ['inversify', 'inversify-jit', 'awilix', 'tsyringe', 'typed-inject', 'ditox', 'nest'];
const WEAVERS = ['proxy', 'nestjs-aop', 'ts-aspect', 'aspectjs'];
const WITH_PROCEED = WEAVERS.filter((id) => id !== 'ts-aspect');
const OURS = ['hand', 'heddle', 'heddle-no-codegen'];
const ADVISERS = [...OURS, ...WEAVERS, 'proxy-tuned'];

/**
 * A row shows one figure of a case. Each target is the most that Heddle's figure may be, divided by another: the
 * `floor`'s, the `bestPeer`'s, the best one's `among` some `rivals`, the `earlier` commit's, or for each bean that of
 * the case `growth.from`. `added` is the most nanoseconds that it may take beyond the floor. A row with a
 * `subject` judges that contestant in Heddle's place.
 */
const row = (title, targets = {}, unit = 'ns', figure = 'time') => ({ title, targets, unit, figure });

const wiring = (id, title, targets) => ({
  id,
  suite: 'wiring',
  entry: id,
  contestants: [...OURS, ...CONTAINERS],
  rows: [row(title, targets)],
});

const advice = (id, title, options, targets) => ({
  id,
  suite: 'advice',
  entry: 'advised',
  options: { kind: id, levels: 1, ...options },
  contestants: ADVISERS,
  rows: [row(title, targets)],
});

/** What speeds up small advice can slow other shapes, so these are held to the first release. */
const shape = (id, title, contestants = ['hand', 'heddle']) => ({
  ...advice(id, title, {}, { earlier: 1 }),
  contestants: [...contestants, 'earlier'],
});

const plainCall = (id, title) => ({
  id,
  suite: 'advice',
  entry: id,
  contestants: ['hand', 'heddle'],
  rows: [row(title, { floor: 1.2 })],
});

const guarded = (id, title, options, targets) => ({
  id,
  suite: 'guards',
  entry: 'guarded',
  options,
  contestants: ['hand', 'heddle'],
  rows: [row(title, targets)],
});

const scaling = (beans, from) => ({
  id: `scale-${beans}`,
  suite: 'wiring',
  entry: 'bootWithPointcuts',
  cold: true,
  options: { beans },
  contestants: ['heddle'],
  rows: [
    row(
      `boot ${beans.toLocaleString('en')} beans with 20 pointcuts`,
      from && { growth: { from: `scale-${from}`, limit: 1.5 } },
      'ms',
    ),
  ],
});

/** One work at two sizes, of which the larger is held to the smaller. */
const growing = (entry, title) =>
  [1000, 10_000].map((count, index) => ({
    id: `${entry}-${count}`,
    suite: 'growth',
    entry,
    cold: true,
    newer: true,
    options: { beans: count },
    contestants: ['heddle'],
    rows: [
      row(title(count.toLocaleString('en')), index > 0 ? { growth: { from: `${entry}-1000`, limit: 1.5 } } : {}, 'ms'),
    ],
  }));

const compiling = (beans, floor) => ({
  id: `tsc-${beans}`,
  suite: 'types',
  entry: 'compile',
  cold: true,
  unreleased: true,
  options: { beans },
  contestants: ['without', 'heddle'],
  rows: [row(`tsc on ${beans.toLocaleString('en')} beans with types --strict, processor time`, { floor }, 'ms')],
});

function starting(id, services, bestPeer, repeats) {
  const [beans, routes] = [services, services / 2].map((count) => count.toLocaleString('en'));
  const title = `cold start of ${beans} services and ${routes} routes, with the plugins`;
  return {
    id,
    suite: 'start',
    entry: 'serviceStart',
    cold: true,
    newer: true,
    postgres: true,
    repeats,
    options: { services },
    contestants: ['heddle', 'heddle-legacy', 'nest'],
    rows: [
      row(title, { bestPeer }, 'ms'),
      { ...row(`${title} and legacy decorators`, {}, 'ms'), subject: 'heddle-legacy' },
    ],
  };
}

const query = (id, title) => ({
  id,
  suite: 'domain',
  entry: id,
  contestants: ['knex', 'heddle'],
  rows: [row(title, { floor: 1.5 }, 'µs')],
});

const feature = (id, title, entry, floor, options) => ({
  id,
  suite: 'features',
  entry,
  options,
  contestants: ['without', 'heddle'],
  rows: [row(title, { floor })],
});

const operating = (id, title, state, targets) =>
  [false, true].map((awaited) => ({
    id: awaited ? `${id}-async` : id,
    suite: 'ops',
    unreleased: true,
    entry: 'call',
    options: { state, awaited },
    contestants: ['without', 'heddle'],
    rows: [row(`${awaited ? 'an async call' : 'a call'} ${title}`, targets)],
  }));

/** At least 0.8 times the events a second. No release has `concurrency`. */
const durable = (id, title, entry, options) => ({
  id: `durable-${id}`,
  suite: 'durable',
  postgres: true,
  unreleased: true,
  entry,
  options,
  contestants: ['pg-boss', 'heddle'],
  rows: [row(`a durable event, ${title}`, { floor: 1 / 0.8 }, 'µs')],
});

const posting = (id, title, withAspects, peers, targets) => ({
  id,
  suite: 'service',
  entry: 'placeOrders',
  // V8 goes on compiling in waves for over 10,000 requests. That stays on its own thread, as in a real server.
  compilesAside: true,
  postgres: true,
  unreleased: true,
  options: { withAspects },
  contestants: ['hand', 'heddle', 'heddle-kysely', ...peers],
  rows: [row(title, targets, 'µs'), { ...row(`${title}, on kyselyAdapter`, targets, 'µs'), subject: 'heddle-kysely' }],
});

const listing = (holds, title) => ({ ...query(`list-${holds}`, title), entry: 'list', options: { holds } });

/** No slower than the best peer, and `times` as fast as the best of `among`. */
const ahead = (times, among = WEAVERS) => ({ bestPeer: 1, rivals: [{ among, limit: 1 / times }] });

const BOOT_TARGETS = { floor: 2.5, rivals: [{ among: ['inversify', 'inversify-jit', 'awilix', 'nest'], limit: 1 }] };
const [WORK, SAVE] = ['execution(* work(..))', 'execution(* save*(..))'];

/**
 * A `cold` case times what a process does once; the others time warm code. A short one `repeats` in each round.
 * A `newer` one uses what the first release lacks, and an `unreleased` one what every release lacks.
 * One with `postgres` gets `databaseUrl`: an empty database of the contestant's own, which is dropped after the round.
 */
export const CASES = [
  posting('post', 'a POST with a role check, a transaction and an event', false, ['nest'], {
    floor: 1.35,
    bestPeer: 1,
  }),
  posting('post-aspects', 'that POST with tracing, a timeout, a retry and a cache', true, [], { floor: 1.45 }),
  wiring('singleton', 'get a singleton', { floor: 1.2, bestPeer: 1 / 2 }),
  wiring('graph', 'a graph of 10 prototype beans', { floor: 2.5, bestPeer: 1 / 4 }),
  wiring('request', 'a request with 3 beans', { floor: 4, bestPeer: 1 / 2 }),
  advice('before', 'one before advice', {}, { floor: 3, ...ahead(4) }),
  advice('around', 'one around advice', {}, { floor: 2.5, ...ahead(2.5) }),
  advice(
    'calling',
    'one around advice, on a method that makes a call',
    { kind: 'around', calling: true },
    { floor: 2.5 },
  ),
  advice('around5', 'five around advices', { kind: 'around', levels: 5 }, { floor: 3.5, ...ahead(3, WITH_PROCEED) }),
  advice('async', 'one async around advice', {}, { floor: 1.3, ...ahead(1) }),
  shape('keeping', 'one around advice that keeps its join point', ADVISERS),
  shape('large', 'one around advice that is too large to inline'),
  shape('finally', 'one around advice with try and finally'),
  plainCall('unadvised', 'an unadvised method of an advised bean'),
  plainCall('added', 'a method added by a metaclass'),
  { id: 'empty', suite: 'advice', entry: 'empty', contestants: ['hand'], rows: [row('an empty call')] },
  guarded('guarded', 'a guarded call', { overridden: false }, { floor: 2.5 }),
  guarded('guarded-override', 'a guarded async override that calls super', { overridden: true }),
  feature('prototype', 'get and call an advised prototype bean', 'shortLived', 8, {
    scope: 'prototype',
    pointcut: WORK,
    advised: true,
  }),
  feature('unmatched', 'get and call a prototype bean that a wide pointcut misses', 'shortLived', 2, {
    scope: 'prototype',
    pointcut: SAVE,
    advised: false,
  }),
  feature('advised-request', 'get and call an advised request bean', 'shortLived', 2, {
    scope: 'request',
    pointcut: WORK,
    advised: true,
  }),
  feature('annotation', 'around advice that reads an annotation', 'readAnnotation', 1.5),
  feature('holder', 'other fields of a singleton that holds a request bean', 'holder', 1.2),
  feature('intercept', 'a call through an interceptor', 'intercept', 6),
  {
    id: 'cache',
    suite: 'aspects',
    newer: true,
    entry: 'cacheHit',
    contestants: ['hand', 'heddle'],
    rows: [row('a cache hit', { floor: 3 })],
  },
  {
    id: 'cache-varied',
    suite: 'aspects',
    unreleased: true,
    entry: 'variedHit',
    contestants: ['without', 'heddle'],
    rows: [row('a cache hit with varyBy', { floor: 2 })],
  },
  {
    id: 'retry',
    suite: 'aspects',
    newer: true,
    entry: 'firstAttempt',
    contestants: ['hand', 'heddle', 'cockatiel'],
    rows: [row('a retry that succeeds at once', { bestPeer: 1 })],
  },
  ...operating('ops-idle', 'with an idle ops()', 'idle', { floor: 1.05 }),
  ...operating('ops-top', 'under heddle top', 'top', { added: 500 }),
  ...operating('ops-traced', 'after heddle trace has ended', 'traced', { floor: 1.1 }),
  {
    id: 'fastify',
    suite: 'web',
    entry: 'request',
    contestants: ['fastify', 'heddle', 'nest'],
    rows: [row('a Fastify request through a controller', { floor: 1.6, bestPeer: 1 }, 'µs')],
  },
  ...['Express', 'Fastify'].map((platform) => ({
    id: `secured-${platform.toLowerCase()}`,
    suite: 'in-nest',
    unreleased: true,
    entry: 'request',
    options: { platform },
    contestants: ['heddle', 'nest'],
    rows: [row(`a request to a NestJS app on ${platform}, @Secured in place of a guard`, { bestPeer: 1.15 }, 'µs')],
  })),
  durable('instant', 'to an instant listener', 'flow', { listenerMs: 0 }),
  durable('slow', 'to a listener of 20 ms', 'flow', { listenerMs: 20 }),
  durable('backlog', 'from a backlog of 20,000', 'backlog', { waiting: 20_000 }),
  {
    id: 'boot',
    suite: 'wiring',
    entry: 'boot',
    cold: true,
    repeats: 3,
    options: { beans: 10_000 },
    // typed-inject overflows the stack.
    contestants: ['hand', 'heddle', ...CONTAINERS.filter((id) => id !== 'typed-inject')],
    rows: [
      row('boot 10,000 beans, time', BOOT_TARGETS, 'ms'),
      row('boot 10,000 beans, heap', BOOT_TARGETS, 'MB', 'heap'),
      row('boot 10,000 beans, time after their classes have loaded', {}, 'ms', 'wiring'),
    ],
  },
  scaling(1000),
  scaling(10_000, 1000),
  scaling(100_000, 10_000),
  ...growing('settings', (count) => `read ${count} misspelt settings`),
  ...growing('listeners', (count) => `boot ${count} listeners, and publish to each`),
  ...growing('unset', (count) => `check ${count} beans with an unset field`),
  compiling(300, 1.6),
  compiling(3000, 2.2),
  query('get', 'Entity.get'),
  query('finder', 'a finder that gives 10 rows'),
  query('insert', 'save, a new object'),
  query('update', 'save, a changed object'),
  listing('association', 'list 1,000 objects with an association'),
  listing('service', 'list 1,000 objects with a service'),
  {
    id: 'cold-start',
    suite: 'start',
    entry: 'coldStart',
    cold: true,
    repeats: 3,
    contestants: ['heddle', 'earlier'],
    rows: [row('cold start of 200 scanned services with 5 aspects', { earlier: 0.75 }, 'ms')],
  },
  starting('service-start', 300, 1.15, 3),
  starting('service-start-large', 3000, 1.5, 1),
  {
    id: 'import',
    suite: 'import',
    entry: 'firstImport',
    cold: true,
    repeats: 3,
    contestants: ['heddle', ...CONTAINERS.filter((id) => id !== 'inversify-jit')],
    rows: [row('import the package', { rivals: [{ among: ['awilix'], limit: 0.75 }] }, 'ms')],
  },
];

export function findCase(id) {
  const found = CASES.find((each) => each.id === id);
  if (!found) throw new Error(`No case is named "${id}". These are: ${CASES.map((each) => each.id).join(', ')}.`);
  return found;
}
