// Nest is an optional peer. It is an ES module from version 12 on, and CommonJS before.
// The peer range admits every version, since npm would otherwise refuse to install Heddle in an older Nest app.
import { HeddleError } from '../../index.js';

export interface Nest {
  readonly common: typeof import('@nestjs/common');
  readonly core: typeof import('@nestjs/core');
  readonly rxjs: typeof import('rxjs');
}

export async function loadNest(): Promise<Nest> {
  const common = await load<Nest['common']>('@nestjs/common');
  // Nest exports no version number. This class is new in 11.0.
  if (!common.IntrinsicException) {
    throw new HeddleError('LIBRARY_UNSUPPORTED', 'heddle/nest needs Nest 11 or later, and this is older.', {
      hint: 'Upgrade Nest, or call createApp() yourself. The rest of Heddle works beside any version.',
    });
  }
  return { common, core: await load('@nestjs/core'), rxjs: await load('rxjs') };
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
