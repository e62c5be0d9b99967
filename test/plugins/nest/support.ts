// .ci/nest runs this folder on the lowest and highest Nest too, so it imports nothing from the other tests.
import assert from 'node:assert/strict';
import { Module, type ModuleMetadata } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import type { AppConfig } from 'heddle';
import { aspects } from 'heddle/aspects';
import { HeddleModule } from 'heddle/nest';

export const QUIET = { logger: false, abortOnError: false } as const;
export const DENIED = { code: 'ACCESS_DENIED' };

const open: { close(): Promise<unknown> }[] = [];

afterEach(async () => {
  for (const nest of open.splice(0).reverse()) await nest.close();
});

export function closedLater<T extends { close(): Promise<unknown> }>(nest: T): T {
  open.push(nest);
  return nest;
}

/** A config whose `@Secured` lets these roles in. */
export function allowing(roles: string[], { plugins = [], ...more }: AppConfig = {}): AppConfig {
  return { ...more, plugins: [aspects({ authorize: (_call, role) => roles.includes(role as string) }), ...plugins] };
}

export function moduleOf(metadata: ModuleMetadata) {
  @Module(metadata)
  class FeatureModule {}
  return FeatureModule;
}

export function rootOf(config: AppConfig, { imports = [], ...metadata }: ModuleMetadata) {
  @Module({ ...metadata, imports: [...imports, HeddleModule.forRoot(config)] })
  class AppModule {}
  return AppModule;
}

export async function boot(config: AppConfig, metadata: ModuleMetadata) {
  return closedLater(await NestFactory.createApplicationContext(rootOf(config, metadata), QUIET));
}

export async function bootFaults(config: AppConfig, metadata: ModuleMetadata): Promise<any[]> {
  const error = await boot(config, metadata).then(
    () => assert.fail('it booted'),
    (thrown) => thrown,
  );
  assert.equal(error.code, 'BOOT_FAILED', error.stack);
  return error.errors;
}
