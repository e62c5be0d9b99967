export type Hosting = typeof import('./hosted-app.js');

/** Only an app inside another container needs that code. */
export function loadHosting(): Promise<Hosting> {
  return import('./hosted-app.js');
}
