// What `settingsFrom` lists. These only describe a source: app/settings reads them, and loads only if there are any.
import { BOOLEAN, STRING } from '../errors/option-rules.js';
import { checkOptions, invalid } from '../errors/options.js';
import { isInstance } from '../support/values.js';

export interface FileSource {
  readonly from: 'file';
  readonly path: string | URL;
  readonly optional: boolean;
  readonly prefix: string;
}

export interface EnvSource {
  readonly from: 'env';
  readonly prefix: string;
}

/** An entry of `settingsFrom`. A function gives an object of settings, or a promise of one. */
export type SettingsSource = FileSource | EnvSource | ((context: { readonly env: string }) => object | Promise<object>);

/** The part of a [Standard Schema](https://standardschema.dev) that Heddle uses. zod and valibot implement it. */
export interface SettingsSchema {
  readonly '~standard': { validate(value: unknown): SchemaResult | Promise<SchemaResult> };
}

export interface SchemaResult {
  readonly value?: unknown;
  readonly issues?: readonly SchemaIssue[] | undefined;
}

export interface SchemaIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

/**
 * Settings from a JSON or `.env` file, read at each boot. A relative path starts at the working directory.
 *
 * @param options `optional` lets the file be missing. `prefix` picks the variables of a `.env` file, as `fromEnv` does.
 */
export function fromFile(
  path: string | URL,
  options: { readonly optional?: boolean; readonly prefix?: string } = {},
): SettingsSource {
  if (isInstance(path, URL) ? path.protocol !== 'file:' : typeof path !== 'string' || path === '') {
    throw invalid(
      'The first argument of fromFile()',
      'a path or a file URL',
      isInstance(path, URL) ? path.protocol : path,
    );
  }
  checkOptions(options, { optional: BOOLEAN, prefix: STRING }, 'fromFile()');
  return { from: 'file', path, optional: options.optional ?? false, prefix: options.prefix ?? '' };
}

/**
 * Settings from environment variables, read at each boot. With the prefix `APP`, `APP_DATA_SOURCE__URL` is
 * `dataSource.url`. Without a prefix, only the variables that name an existing setting are taken.
 */
export function fromEnv(prefix = ''): SettingsSource {
  if (typeof prefix !== 'string') throw invalid('The argument of fromEnv()', 'a prefix such as "APP"', prefix);
  return { from: 'env', prefix };
}
