// Work that could compare each of many names with all the others.
import assert from 'node:assert/strict';
import { built } from '../built.js';
import { evaluate, times } from '../distinct.js';

const { createApp, inspectApp } = await import(built('heddle'));
const { events, On } = await import(built('heddle/events'));

export async function settings({ beans: count, now }) {
  const keys = (stem) => Object.fromEntries(times(count, (n) => [`${stem}${n}Flag`, 1]));
  const config = { settings: keys('feature'), settingsFrom: [() => keys('faeture')] };
  const started = now();
  const { warnings } = await inspectApp(config);
  const time = now() - started;
  assert.equal(warnings.length, count);
  return { time };
}

export async function listeners({ beans: count, now }) {
  const types = times(count, (n) => evaluate(`class Event${n} {}`));
  const classes = times(count, (n) => evaluate(`class Ear${n} { hear(event) { event.heard = true; } }`));
  classes.forEach(({ prototype }, n) =>
    On(types[n])(prototype, 'hear', Object.getOwnPropertyDescriptor(prototype, 'hear')),
  );
  const published = types.map((type) => new type());
  const started = now();
  const app = await createApp({ classes, plugins: [events()] });
  for (const event of published) await app.get('eventBus').publish(event);
  const time = now() - started;
  assert.ok(published.every(({ heard }) => heard));
  return { time };
}

export async function unset({ beans: count, now }) {
  const classes = times(count, (n) => evaluate(`class Item${n}Bean { other${n}; read() { return this.other${n}; } }`));
  const started = now();
  const { warnings } = await inspectApp({ classes });
  const time = now() - started;
  assert.equal(warnings.filter(({ code }) => code === 'UNSET_FIELD').length, count);
  return { time };
}
