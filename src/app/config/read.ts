// Checks the shape of a config, merges in its environment, and puts its plugins in boot order.
import type { Origin } from '../../container/definition/definition.js';
import { cyclesFrom } from '../../container/graph.js';
import type { Timeouts } from '../../container/scope/lifetime.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { ANYTHING, BOOLEAN, listOf, STRING, TEXT } from '../../errors/option-rules.js';
import { invalid, validOptions, type OptionRule, type OptionRules } from '../../errors/options.js';
import { suggest } from '../../errors/suggest.js';
import { about, NO_DECLARATION } from '../../errors/subjects.js';
import type { AppLogger } from '../../support/reports.js';
import { LONGEST_TIMER } from '../../support/timers.js';
import { isInstance, isPlainObject } from '../../support/values.js';
import { mergeSettings } from './settings.js';
import type { SettingsSchema } from '../settings-sources.js';
import { readStrict, STRICT } from './strict.js';

const STEPS = ['define', 'enhance', 'onInstance', 'bootstrap', 'verify', 'ready'] as const;
const LISTS = [
  'classes',
  'scan',
  'advice',
  'weaveClasses',
  'annotate',
  'introduce',
  'rules',
  'modules',
  'plugins',
  ...STEPS,
  'settingsFrom',
] as const;
const MAPS = ['beans', 'overrides', 'decorate', 'pointcuts', 'settings'] as const;

const OBJECT: OptionRule = ['an object', isMap];
const NAMES: OptionRule = ['a list of names', listOf(STRING)[1]];

const CONTRIBUTED = { ...each(LISTS, ['a list', Array.isArray]), ...each(MAPS, OBJECT) };
/** For the app and its environments, but not for plugins. Each is checked only where it takes effect. */
const APP_ONLY = each(['timeouts', 'strict', 'partial', 'settingsSchema', 'logger'], ANYTHING);
const APP_OPTIONS: OptionRules = {
  ...CONTRIBUTED,
  env: ['a name such as "test"', (value) => value === null || TEXT[1](value)],
  environments: OBJECT,
  ...APP_ONLY,
};
const PLUGIN_OPTIONS = { name: ANYTHING, dependsOn: NAMES, ...CONTRIBUTED, environments: OBJECT };

/** The options that an environment replaces whole. */
const SWITCHES: OptionRules = {
  strict: STRICT,
  partial: BOOLEAN,
  settingsSchema: [
    'a Standard Schema, as zod and valibot make',
    (value) => typeof (value as Partial<SettingsSchema> | null)?.['~standard']?.validate === 'function',
  ],
  logger: [
    "an object with the methods info, warn and error, such as pino's",
    (value) => ['info', 'warn', 'error'].every((level) => typeof Reflect.get(Object(value), level) === 'function'),
  ],
};

const TIME_LIMIT: OptionRule = [
  'a number of milliseconds above 0, or Infinity',
  (ms) => typeof ms === 'number' && ms > 0,
];
const TIMEOUTS: OptionRules = {
  start: TIME_LIMIT,
  close: TIME_LIMIT,
  drain: ['a number of milliseconds from 0, or Infinity', (ms) => typeof ms === 'number' && ms >= 0],
};
const DEFAULT_TIMEOUTS: Timeouts = { start: 60_000, close: 30_000, drain: 0 };

export type ListOption = (typeof LISTS)[number];

type Written = Readonly<Record<string, unknown>>;

/** Options as written in one place: the app or a plugin, or the environment of either. */
interface Part {
  readonly options: Written;
  /** Like `environments.test.`. */
  readonly prefix: string;
}

export interface Entry {
  readonly value: unknown;
  readonly origin: Origin;
}

export interface NamedEntry extends Entry {
  readonly name: string;
  /** An environment's definition takes the place of any other of that name. */
  readonly replaces: boolean;
}

/** What one plugin, or the app itself, brings. */
export class ConfigSource {
  /** Its place in the boot order. Definitions and advice carry it as their `bootOrder`. */
  index = 0;

  constructor(
    readonly plugin: string | undefined,
    readonly dependsOn: readonly string[],
    readonly parts: readonly Part[],
  ) {}

  list(option: ListOption): Entry[] {
    return this.parts.flatMap(({ options, prefix }) => {
      const list: unknown = options[option];
      if (!Array.isArray(list)) return [];
      return Array.from(list, (value, index) => ({ value, origin: this.#origin(`${prefix}${option}[${index}]`) }));
    });
  }

  definitions(option: 'pointcuts' | 'beans' | 'overrides' | 'decorate'): NamedEntry[] {
    return this.parts.flatMap(({ options, prefix }) =>
      (isMap(options[option]) ? Object.entries(options[option]) : []).map(([name, value]) => ({
        name,
        value,
        origin: this.#origin(`${prefix}${option}.${name}`),
        replaces: prefix !== '',
      })),
    );
  }

  /** The objects of default settings. */
  settings(): Entry[] {
    return this.parts.flatMap(({ options: { settings: value }, prefix }) =>
      isMap(value) ? { value, origin: this.#origin(`${prefix}settings`) } : [],
    );
  }

  #origin(place: string): Origin {
    return { where: place + ofPlugin(this.plugin), bootOrder: this.index, plugin: this.plugin };
  }
}

export interface Config {
  readonly env: string;
  readonly settings: Record<string, unknown>;
  readonly settingsSchema: SettingsSchema | undefined;
  readonly timeouts: Timeouts;
  /** The codes of the warnings that are faults during the boot. */
  readonly strictCodes: readonly string[];
  readonly partial: boolean;
  readonly logger: AppLogger | undefined;
  /** Plugins in boot order, then the app. */
  readonly sources: readonly ConfigSource[];
}

export function readConfig(config: unknown, faults: HeddleError[]): Config {
  const hint = isInstance(config, Promise) ? 'Await it first.' : undefined;
  if (!isMap(config)) faults.push(invalid('The config', 'an object of options', config, hint));
  const options = isMap(config) ? config : {};
  const named = options.env ?? (process.env.NODE_ENV || 'development');
  const env = typeof named === 'string' ? named : '';

  const app = new ConfigSource(undefined, [], readParts(options, undefined, env, faults));
  const sources = [...inBootOrder(readPlugins(app, env, faults), faults), app];
  const settings = {};
  for (const [index, source] of sources.entries()) {
    source.index = index;
    try {
      for (const { value } of source.settings()) mergeSettings(settings, value as object);
    } catch (error) {
      if (!(error instanceof HeddleError)) throw error;
      faults.push(error);
    }
  }
  return { env, settings, sources, timeouts: readTimeouts(app, faults), ...readSwitches(app, faults) };
}

function readSwitches(app: ConfigSource, faults: HeddleError[]) {
  const read = (name: string) => {
    const part = app.parts.findLast(({ options }) => options[name] !== undefined);
    const where = `${part?.prefix}${name}`;
    const valid =
      part && validOptions({ [name]: part.options[name] }, SWITCHES, where, faults, { label: () => `"${where}"` });
    return { value: valid?.[name], where };
  };
  const strict = read('strict');
  return {
    strictCodes: readStrict((strict.value ?? false) as boolean | object, strict.where, faults),
    partial: read('partial').value === true,
    settingsSchema: read('settingsSchema').value as SettingsSchema | undefined,
    logger: read('logger').value as AppLogger | undefined,
  };
}

/** Every environment is checked, so that a mistake in production's shows in development. */
function readParts(options: Written, plugin: string | undefined, env: string, faults: HeddleError[]): Part[] {
  const check = (part: Part, rules: OptionRules, where: string): Part => {
    const label = (key: string) => `"${part.prefix}${key}"${ofPlugin(plugin)}`;
    validOptions(withInherited(part.options, rules), rules, where, faults, { label });
    return part;
  };
  const own = { options, prefix: '' };
  const parts = [
    plugin === undefined ? check(own, APP_OPTIONS, 'the config') : check(own, PLUGIN_OPTIONS, `the plugin "${plugin}"`),
  ];
  const { environments } = options;
  for (const [name, written] of isMap(environments) ? Object.entries(environments) : []) {
    const where = `environments.${name}${ofPlugin(plugin)}`;
    if (!isMap(written)) {
      faults.push(invalid(where, 'an object of options', written));
      continue;
    }
    const rules = plugin === undefined ? { ...CONTRIBUTED, ...APP_ONLY } : CONTRIBUTED;
    const part = check({ options: written, prefix: `environments.${name}.` }, rules, where);
    if (name === env) parts.push(part);
  }
  return parts;
}

/** A plugin's own plugins come before it. One object listed twice counts once. */
function readPlugins(
  parent: ConfigSource,
  env: string,
  faults: HeddleError[],
  seen = new Map<string, unknown>(),
): ConfigSource[] {
  return parent.list('plugins').flatMap(({ value, origin }) => {
    if (!isMap(value) || typeof value.name !== 'string' || value.name === '') {
      const hint = typeof value === 'function' ? `Call it: ${value.name}().` : undefined;
      faults.push(invalid(origin.where, 'a plugin: an object with a name', value, hint));
      return [];
    }
    const { name } = value;
    if (seen.has(name)) {
      const details = [`Second: ${origin.where}`];
      const hint = 'List it once. A plugin that needs another can name it in "dependsOn".';
      if (seen.get(name) !== value)
        faults.push(new HeddleError('DUPLICATE_PLUGIN', `Two plugins are named "${name}".`, { details, hint }));
      return [];
    }
    seen.set(name, value);
    const dependsOn = NAMES[1](value.dependsOn) ? (value.dependsOn as string[]) : [];
    const source = new ConfigSource(name, dependsOn, readParts(value, name, env, faults));
    return [...readPlugins(source, env, faults, seen), source];
  });
}

function inBootOrder(plugins: readonly ConfigSource[], faults: HeddleError[]): Set<ConfigSource> {
  const byName = new Map(plugins.map((source) => [source.plugin!, source]));
  const needed = (source: ConfigSource): ConfigSource[] => source.dependsOn.flatMap((name) => byName.get(name) ?? []);
  for (const { plugin, dependsOn } of plugins) {
    for (const name of dependsOn.filter((other) => !byName.has(other))) {
      const summary = `The plugin "${plugin}" depends on "${name}", which is not among the plugins.`;
      const suggestions = suggest(name, byName.keys());
      faults.push(new HeddleError('PLUGIN_NOT_FOUND', summary, { suggestions, hint: 'Add it to "plugins".' }));
    }
  }
  for (const cycle of cyclesFrom(plugins, needed)) {
    const path = [...cycle.toReversed(), cycle.at(-1)!].map((source) => source.plugin!);
    const hint = 'Take one of these out of a "dependsOn".';
    faults.push(
      about(
        new HeddleError('CIRCULAR_DEPENDENCY', `The plugin "${path[0]}" depends on itself.`, { path, hint }),
        NO_DECLARATION,
      ),
    );
  }
  const entered = new Set<ConfigSource>();
  const ordered = new Set<ConfigSource>();
  const place = (source: ConfigSource): void => {
    if (entered.has(source)) return;
    entered.add(source);
    for (const { value } of source.list('plugins')) {
      const own = isMap(value) && byName.get(value.name as string);
      if (own) place(own);
    }
    needed(source).forEach(place);
    ordered.add(source);
  };
  plugins.forEach(place);
  return ordered;
}

function readTimeouts(app: ConfigSource, faults: HeddleError[]): Timeouts {
  const timeouts = { ...DEFAULT_TIMEOUTS };
  for (const { options, prefix } of app.parts) {
    const written = options.timeouts ?? {};
    if (!isMap(written)) {
      faults.push(invalid(`"${prefix}timeouts"`, 'an object such as { start: 60000, close: 30000 }', written));
      continue;
    }
    const where = `${prefix}timeouts`;
    const label = (key: string) => `"${where}.${key}"`;
    const limits = validOptions(withInherited(written, TIMEOUTS), TIMEOUTS, where, faults, { label });
    for (const [which, limit] of Object.entries(limits) as [keyof Timeouts, number][])
      timeouts[which] = limit > LONGEST_TIMER ? Infinity : limit;
  }
  return timeouts;
}

/** A config or a plugin may be an instance of a class, whose getters and methods count as options too. */
function withInherited(options: Written, rules: OptionRules): Written {
  const all = { ...options };
  for (const name of Object.keys(rules)) if (name in options) all[name] = options[name];
  return all;
}

function each(names: readonly string[], rule: OptionRule): OptionRules {
  return Object.fromEntries(names.map((name) => [name, rule]));
}

function isMap(value: unknown): value is Written {
  return (
    isPlainObject(value) ||
    (typeof value === 'object' && value !== null && !(Symbol.iterator in value) && !isInstance(value, Promise))
  );
}

function ofPlugin(plugin: string | undefined): string {
  return plugin === undefined ? '' : ` of the plugin "${plugin}"`;
}
