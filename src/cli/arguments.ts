import { parseArgs } from 'node:util';
import { suggest } from '../index.js';
import { badUsage } from './mistakes.js';

const OPTIONS = {
  config: { type: 'string', short: 'c' },
  env: { type: 'string', short: 'e' },
  tsconfig: { type: 'string' },
  nest: { type: 'string' },
  json: { type: 'boolean' },
  strict: { type: 'boolean' },
  values: { type: 'boolean' },
  why: { type: 'string' },
  format: { type: 'string', short: 'f' },
  out: { type: 'string', short: 'o' },
  check: { type: 'boolean' },
  watch: { type: 'boolean' },
  advice: { type: 'string', multiple: true },
  write: { type: 'string' },
  socket: { type: 'string' },
  count: { type: 'string' },
  slower: { type: 'string' },
  seconds: { type: 'string' },
  'reset-circuit': { type: 'string' },
  'clear-cache': { type: 'string' },
  redeliver: { type: 'string' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
} as const;

type Option = keyof typeof OPTIONS;

const COMMON: readonly Option[] = ['config', 'env', 'tsconfig'];
const COMMANDS = {
  init: { options: [], startsProject: true },
  check: { options: ['nest', 'json', 'strict'] },
  explain: { options: ['nest', 'json'], operand: 'the name of a bean' },
  match: { options: ['nest', 'json', 'why'], operand: 'a pointcut' },
  routes: { options: ['json'] },
  settings: { options: ['json', 'values'] },
  types: { options: ['out', 'check', 'strict', 'watch'] },
  graph: { options: ['nest', 'format', 'out'] },
  lock: { options: ['nest', 'out', 'check'] },
  coverage: { options: ['check', 'json', 'advice'], runsProgram: true },
  schema: { options: ['write', 'out', 'check', 'json'] },
  migrate: { options: [] },
  status: { options: ['socket', 'json', 'reset-circuit', 'clear-cache', 'redeliver'], asksApp: true },
  top: { options: ['socket', 'json', 'seconds'], operand: 'a pointcut', asksApp: true },
  trace: { options: ['socket', 'json', 'count', 'slower', 'seconds', 'out'], operand: 'a pointcut', asksApp: true },
} satisfies Record<string, Syntax>;

interface Syntax {
  readonly options: readonly Option[];
  readonly operand?: string;
  /** It may be given a folder, and reads no config. */
  readonly startsProject?: boolean;
  /** What follows `--` is a program and its arguments. */
  readonly runsProgram?: boolean;
  /** It talks to a running app, and reads no config. */
  readonly asksApp?: boolean;
}

const FORMATS = ['dot', 'mermaid', 'html'] as const;
export type Format = (typeof FORMATS)[number];

type ValueOf<Rule> = Rule extends { multiple: true } ? string[] : Rule extends { type: 'string' } ? string : boolean;
export type Options = { readonly [O in Option]?: ValueOf<(typeof OPTIONS)[O]> };

export interface Call {
  readonly command: keyof typeof COMMANDS;
  /** Empty for a command that takes none. */
  readonly operand: string;
  /** The program to run and its arguments, for a command that takes one. */
  readonly program: readonly string[];
  readonly options: Options & { readonly format?: Format };
}

export function readArguments(args: string[]): Call | 'help' | 'version' {
  // Not strict, so that the messages can be ours, with suggestions.
  const { values, positionals, tokens } = parseArgs({ args, options: OPTIONS, strict: false, tokens: true });
  const [name, ...operands] = positionals;
  if (values.help || name === 'help') return 'help';
  if (values.version) return 'version';

  const given = tokens.filter((token) => token.kind === 'option');
  for (const token of given) checkOption(token);
  const commands = Object.keys(COMMANDS);
  if (name === undefined) throw badUsage(`Name a command: ${commands.join(', ')}.`);
  if (!commands.includes(name))
    throw badUsage(`Unknown command "${name}".`, { suggestions: suggest(name, commands, 2) });

  const command = name as Call['command'];
  const { options, operand, startsProject, runsProgram, asksApp }: Syntax = COMMANDS[command];
  const allowed = startsProject || asksApp ? options : [...COMMON, ...options];
  const stray = given.find((token) => !allowed.includes(token.name as Option));
  if (stray) throw badUsage(`"heddle ${command}" does not take ${stray.rawName}.`);
  const terminator = tokens.find((token) => token.kind === 'option-terminator');
  const program = runsProgram && terminator ? args.slice(terminator.index + 1) : [];
  if (runsProgram && (!program[0] || program.length !== operands.length))
    throw badUsage(`"heddle ${command}" needs a command after "--".`, { hint: `Try: heddle ${command} -- npm test` });
  if (operand && !operands[0]) throw badUsage(`"heddle ${command}" needs ${operand}.`);
  const extra = operands[operand || startsProject ? 1 : program.length];
  if (extra !== undefined) {
    const quoted = operand === 'a pointcut' ? 'the pointcut' : startsProject && 'a name with spaces';
    const output = options.includes('out') ? ', and the output with --out' : '';
    const named = asksApp ? 'A socket is named with --socket PATH' : 'A config is named with --config FILE';
    const hint = quoted ? `Put ${quoted} in quotes.` : `${named}${output}.`;
    throw badUsage(`"heddle ${command}" does not take "${extra}".`, { hint });
  }
  if (values.watch && values.check) throw badUsage('--watch writes the file, so it cannot go with --check.');
  const { format } = values;
  if (typeof format === 'string' && !FORMATS.includes(format as Format)) {
    const hint = `The formats are: ${FORMATS.join(', ')}.`;
    throw badUsage(`Unknown format "${format}".`, { suggestions: suggest(format, FORMATS, 2), hint });
  }
  return { command, operand: operands[0] ?? '', program, options: values as Call['options'] };
}

function checkOption(token: { name: string; rawName: string; value?: string; inlineValue?: boolean }): void {
  const { name, rawName, value, inlineValue } = token;
  if (!Object.hasOwn(OPTIONS, name)) {
    const suggestions = suggest(name, Object.keys(OPTIONS)).map((near) => `--${near}`);
    throw badUsage(`Unknown option ${rawName}.`, { suggestions });
  }
  if (OPTIONS[name as Option].type === 'boolean') {
    if (value !== undefined) throw badUsage(`${rawName} takes no value.`);
  } else if (!value || (!inlineValue && value.startsWith('-'))) {
    throw badUsage(`${rawName} needs a value.`);
  }
}
