// Nest is an optional peer. It is an ES module from version 12 on, and CommonJS before.
import { HeddleError } from '../../index.js';

export interface Nest {
  readonly common: typeof import('@nestjs/common');
  readonly core: typeof import('@nestjs/core');
  readonly rxjs: typeof import('rxjs');
}

export async function loadNest(): Promise<Nest> {
  return { common: await load('@nestjs/common'), core: await load('@nestjs/core'), rxjs: await load('rxjs') };
}

async function load<T>(name: string): Promise<T> {
  try {
    const exported = await import(name);
    return exported.default ?? exported;
  } catch (cause) {
    const hint = `Install it beside heddle. If you bundle the app, leave heddle out of the bundle.`;
    throw new HeddleError('INVALID_CONFIG', `heddle/nest could not load ${name}.`, { hint, cause });
  }
}
