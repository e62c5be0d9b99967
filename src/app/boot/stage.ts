import type { App } from '../types.js';
import { RunningApp } from './running-app.js';

/** `starting` lasts until the last `ready` step has ended. */
export function stageOf(app: App): 'starting' | 'running' | 'closing' {
  const { booting, closing } = RunningApp.contextOf(app);
  if (closing) return 'closing';
  return booting ? 'starting' : 'running';
}

export function isInspected(app: App): boolean {
  return RunningApp.contextOf(app).isInspected;
}
