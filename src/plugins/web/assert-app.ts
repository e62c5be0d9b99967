import { HeddleError, type App } from '../../index.js';

export function assertApp(app: App | undefined, where: string): asserts app is App {
  if (typeof app?.inRequest === 'function') return;
  const hint = 'Pass what `await createApp(config)` gives.';
  throw new HeddleError('INVALID_CONFIG', `${where} was not given an app.`, { hint });
}
