import { createApp } from 'heddle';
import { Note } from './app/domain/note.js';
import { TeslaService } from './app/flex/tesla-service.js';
import { AuthService } from './app/security/auth-service.js';
import { VaultService } from './app/security/vault-service.js';
import config from './heddle.config.js';

const say = (line: string): void => console.log(`   ${line}`);

const app = await createApp({ ...config, env: 'development' });
const tesla = app.get(TeslaService);

console.log('1. Services in scanned folders find each other by name');
say(`teslaService.noteService is the ${tesla.noteService.constructor.name}`);

console.log('2. A security aspect refuses a caller who is not signed in');
await tesla.charge(11).catch((error: Error) => say(`refused: ${error.message}`));

console.log('3. Another aspect picks beans by marker');
app.get(AuthService).user = 'driver';
say(await tesla.charge(11));
say(`notes in data/quickstart.db: ${await Note.count()}`);

console.log('4. Services with "static secureService = true" are picked by a function');
say(app.get(VaultService).open());

console.log('5. String has the helpers of a mixin');
say(`' '.isBlank() is ${' '.isBlank()}; ${'Heddle lifts the threads'.abbreviate(13)}`);

console.log('6. Domain classes have debugSave() in the test environment only');
say(`in development: ${'debugSave' in Note.prototype}`);
await app.close();

const testApp = await createApp({ ...config, env: 'test' });
say(`in test: ${'debugSave' in Note.prototype}`);
await Note.build({ text: '', kwh: -1 }).debugSave();
await testApp.close();
