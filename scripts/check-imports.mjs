// Holds the direction of imports in src/, type imports included. The linter's rule against cycles does the rest.
// Usage: node scripts/check-imports.mjs [folder that holds src/]
import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';

/** The core's rooms, and the rooms that each may import. Every other room imports public entry points and `DOORS`. */
const CORE = {
  errors: [],
  support: ['errors'],
  meta: ['errors', 'support'],
  aop: ['errors', 'support', 'meta'],
  container: ['errors', 'support', 'meta'],
  app: ['errors', 'support', 'meta', 'aop', 'container'],
};

/** What several plugins need, and the core does not. It stands on no plugin. */
const SHARED = 'plugins/shared';

/** What the plugins, the test kit and the command may import, though the package does not export it. */
const DOORS = ['support', 'internal', SHARED];

/**
 * The rows inside a room, lowest first. A file imports from its own row and the rows before it. A row lists folders
 * (with a slash) and files; `*` stands for the room's other files.
 */
const ROWS = {
  meta: ['reflect/', 'patching/', 'metadata/', 'metaclass/', '*', 'members/'],
  aop: ['pointcut/', 'advice/', 'declarations/', 'rules/', 'invocation/', 'analysis/', 'weaving/', '*', 'coverage/'],
  container: ['errors graph', 'definition/', 'wiring/', 'scope/', 'creation/', 'fast-path/', '*', 'inversify/'],
  app: [
    'bean-queries demands explanations types errors settings-sources request-beans observe',
    'config/',
    'settings/',
    'scan/',
    'boot/',
    'inspect/',
    'alone/',
    '*',
  ],
  'plugins/domain': ['bad-input', 'model/', 'database/', 'query/', 'store/', 'entity/', '*'],
  'plugins/web': [
    'answers client-errors controllers exchange hooks log public-error supply',
    'filters/',
    'routes/',
    '*',
  ],
  'plugins/aspects': [
    'annotations calls context declared observe schema-checks single-use types',
    'guards/',
    'telemetry/',
    'resilience/',
    'cache/',
    '*',
  ],
  cli: ['*', 'places/', 'check explain', 'coverage/', 'graph/', 'init/', 'lock/', 'ops/', 'types/', 'run bin'],
};

/** Imports that the rows would allow, and that are refused all the same. */
const REFUSED = [
  { from: /^app\//, to: /^container\/inversify\/(?!bridge$)/, why: 'app reaches inversify through the bridge' },
  { from: /^container\//, to: /^meta\/metadata\/annotations$/, why: 'the container knows nothing of advice' },
  { from: /^aop\/analysis\//, to: /^aop\/invocation\//, why: 'analysis must not depend on how a call runs' },
  { from: /^aop\//, to: /^meta\/patching\/(?!change$)/, why: 'aop reaches patching through meta/weaving-support' },
];

const roomOf = (path) => /^(plugins\/)?[^/]+/.exec(path)[0];
const isEntryPoint = (path) => /^(plugins\/[^/]+\/|testing\/)?index$/.test(path);

/** The index of the file's row, or -1 for a folder that no row lists. */
function rowOf(path) {
  const room = roomOf(path);
  const name = /^[^/]+\/?/.exec(path.slice(room.length + 1))[0];
  const row = ROWS[room].findIndex((names) => names.split(' ').includes(name));
  return row === -1 && !name.endsWith('/') ? ROWS[room].indexOf('*') : row;
}

/** Why `from` may not import `to`, if it may not. Both are paths in src/, without an ending. */
function objection(from, to) {
  const [room, other] = [roomOf(from), roomOf(to)];
  if (room === 'index' || room === 'internal') return other in CORE ? undefined : 'it may export only the core';
  const refused = REFUSED.find((rule) => rule.from.test(from) && rule.to.test(to));
  if (refused) return refused.why;
  if (room === other) {
    return room in ROWS && rowOf(to) > rowOf(from) ? `${room} has the rows ${ROWS[room].join(' < ')}` : undefined;
  }
  if (!(room in CORE)) {
    if (DOORS.includes(other) || (room === SHARED ? to === 'index' : isEntryPoint(to))) return undefined;
    return `${room} may import only ${room === SHARED ? 'the main entry point' : 'public entry points'}, ${DOORS.join(', ')}`;
  }
  return CORE[room].includes(other) ? undefined : `${room} may import ${CORE[room].join(', ') || 'no other room'}`;
}

/** The modules of src/ that a file names: in import and export statements, `import()` and `require()`. */
function importsOf(from, text) {
  const statements = /^(?:import|export|\}) (?:[^'\n]*from )?'([^']+)'|\b(?:import|require)\(\s*'(\.[^']+)'/gm;
  return Array.from(text.matchAll(statements), ([, written, dynamic]) => written ?? dynamic).flatMap((specifier) => {
    if (specifier.startsWith('.')) return posix.join(posix.dirname(from), specifier).replace(/\.[cm]?js$/, '');
    return /^heddle(\/|$)/.test(specifier) ? 'index' : [];
  });
}

const src = join(process.argv[2] ?? '.', 'src');
const faults = [];
for (const file of readdirSync(src, { recursive: true }).filter((name) => /(?<!\.d)\.[cm]?ts$/.test(name))) {
  const from = file.replaceAll('\\', '/').replace(/\.[cm]?ts$/, '');
  if (roomOf(from) in ROWS && rowOf(from) === -1) {
    faults.push(`src/${from}: its folder has no row. Give it one in scripts/check-imports.mjs.`);
    continue;
  }
  for (const to of importsOf(from, readFileSync(join(src, file), 'utf8'))) {
    const why = objection(from, to);
    if (why) faults.push(`src/${from} imports ${to}: ${why}.`);
  }
}
for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
