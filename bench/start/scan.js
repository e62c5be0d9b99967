// From before the import of Heddle until the app is running, with every class in a file of its own.
import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { built, packageUrl } from '../built.js';
import { times } from '../distinct.js';

const [SERVICES, ASPECTS] = [200, 5];

const service = (n) => `import { Service } from 'heddle';
export class Item${n}Service {
  item${n >> 1}Service;
  find(id) { return id + ${n}; }
  save(item) { return item; }
}
Service()(Item${n}Service);`;

const aspect = (n) => `import { Around, Aspect } from 'heddle';
export class Step${n}Aspect {
  advise(call) { return call.proceed() + 1000; }
}
Around('execution(* Item*${n}Service.find(..))')(Step${n}Aspect.prototype, 'advise');
Aspect()(Step${n}Aspect);`;

export async function coldStart({ now }) {
  // Inside the package, so that the files can import it by name.
  const parent = fileURLToPath(new URL('build', packageUrl));
  mkdirSync(parent, { recursive: true });
  const folder = mkdtempSync(join(parent, 'scanned-'));
  times(SERVICES, (n) => writeFileSync(join(folder, `item${n}-service.js`), service(n)));
  times(ASPECTS, (n) => writeFileSync(join(folder, `step${n}-aspect.js`), aspect(n)));
  try {
    const started = now();
    const { createApp } = await import(built('heddle'));
    const app = await createApp({ scan: [folder] });
    const time = now() - started;
    times(SERVICES, (n) => assert.equal(app.get(`item${n}Service`).find(0), n + (n % 10 < ASPECTS ? 1000 : 0)));
    assert.equal(app.get('item199Service').item99Service, app.get('item99Service'));
    return { time };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
