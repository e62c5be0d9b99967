// Reads a Nest app's config and providers from its root module. Nest's preview mode resolves them, and makes none.
import { pathToFileURL } from 'node:url';
import { HeddleError, type AppConfig } from '../index.js';
import { NEST_CONFIG, type NestConfig } from '../plugins/shared/nest-config.js';
import { messageOf, shown } from './mistakes.js';

/** @param coreFile The app's own `@nestjs/core`. */
export async function nestConfig(
  file: string,
  exported: Record<string, unknown>,
  coreFile: string,
): Promise<AppConfig> {
  const { NestFactory, ModulesContainer }: typeof import('@nestjs/core') = await import(pathToFileURL(coreFile).href);
  const options = { preview: true, logger: false, abortOnError: false } as const;
  const root = rootModule(file, exported);
  const nest = await NestFactory.createApplicationContext(root, options).catch((cause: unknown) => {
    const more = { details: messageOf(cause).split('\n').filter(Boolean), cause };
    throw new HeddleError('CONFIG_FAILED', `Nest could not resolve the modules of ${shown(file)}.`, more);
  });
  const modules = nest.get(ModulesContainer);
  const provider = [...modules.values()].map(({ providers }) => providers.get(NEST_CONFIG)).find(Boolean);
  if (provider) return (provider.instance as NestConfig).covering(modules);
  throw new HeddleError('CONFIG_FAILED', `${root.name} does not import HeddleModule, so no advice would run.`, {
    hint: 'Add HeddleModule.forRoot(config) to its imports.',
  });
}

function rootModule(file: string, exported: Record<string, unknown>): new () => unknown {
  const isModule = (value: unknown) => typeof value === 'function' && Reflect.hasMetadata('imports', value);
  const all = new Set(Object.values(exported).filter(isModule));
  const root = [exported.default, exported.AppModule].find(isModule) ?? (all.size === 1 ? [...all][0] : undefined);
  if (root) return root as new () => unknown;
  const found = all.size > 1 ? 'several Nest modules' : 'no Nest module with imports';
  throw new HeddleError('CONFIG_FAILED', `${shown(file)} exports ${found}.`, {
    hint: 'Export the root module as AppModule, or as the default.',
  });
}
