import { join } from 'node:path';
import { expect } from 'chai';
import { root, scratch } from './support/paths.js';
import { runNode } from './support/process.js';

describe('the quickstart', () => {
  it('shows each of its steps, and keeps its notes from one run to the next', async () => {
    const cwd = scratch();
    for (const run of [1, 2]) {
      const { stdout, stderr } = await runNode([join(root, 'build/samples/quickstart/main.js')], { cwd });
      expect(stdout + stderr).to.equal(`1. Services in scanned folders find each other by name
   teslaService.noteService is the NoteService
2. A security aspect refuses a caller who is not signed in
   refused: TeslaService.charge needs a signed-in user
3. Another aspect picks beans by marker
   audit: driver called TeslaService.charge(11)
   note ${run}: charged 11 kWh
   notes in data/quickstart.db: ${run}
4. Services with "static secureService = true" are picked by a function
   before VaultService.open
   after VaultService.open
   the vault is open
5. String has the helpers of a mixin
   ' '.isBlank() is true; Heddle lifts…
6. Domain classes have debugSave() in the test environment only
   in development: false
   in test: true
   Note was not saved:
     text: blank, rejected ""
     kwh: min.notmet, rejected -1
`);
    }
  });
});
