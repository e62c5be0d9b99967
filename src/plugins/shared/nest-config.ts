// How the command finds the config of a Nest app, in a module graph that has not been started.
import type { AppConfig } from '../../index.js';

/** The token of a provider whose value is a `NestConfig`. */
export const NEST_CONFIG = 'heddle.nestConfig';

export interface NestConfig {
  /** The app's config, with the providers of Nest's `ModulesContainer`. */
  covering(modules: unknown): AppConfig;
}
