import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createApp, fromFile } from 'heddle';
import { scratch } from '../../support/paths.js';

let folder: string | undefined;

/** A source that reads `content` from a file of that name. */
export function file(name: string, content: string | Uint8Array, options?) {
  const path = join((folder ??= scratch()), name);
  writeFileSync(path, content);
  return fromFile(path, options);
}

export async function settingsOf(config) {
  await using app = await createApp(config);
  return app.settings as any;
}

/** Sets environment variables for the length of `block`. */
export async function withVariables<T>(variables: Record<string, string>, block: () => Promise<T>) {
  Object.assign(process.env, variables);
  try {
    return await block();
  } finally {
    for (const name of Object.keys(variables)) delete process.env[name];
  }
}
