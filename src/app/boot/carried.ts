import type { Container } from '../../container/container.js';
import type { App } from '../types.js';
import { RunningApp } from './running-app.js';

/** The app's beans with `carried: true`, each with what the caller's request was given, if anything. */
export function carriedBeans(app: App): ReturnType<Container['carried']> {
  return RunningApp.contextOf(app).container.carried();
}
