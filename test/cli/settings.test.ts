import { expect } from 'chai';
import { heddle, withConfig } from './support.js';

const folder = (port) =>
  withConfig(
    `import { fromFile } from 'heddle';
     export default { settings: { port: 1, size: 2n }, settingsFrom: [fromFile('.env')] };`,
    { '.env': `PORT=${port}\nDB__PASSWORD=hunter2` },
  );

describe('heddle settings', () => {
  it('prints each key with its source and no value, and the faults', async () => {
    const { code, stdout, stderr } = await heddle(folder('eighty'), 'settings');
    expect(stdout).to.equal('db.password  DB__PASSWORD in .env\nport         settings\nsize         settings\n');
    expect(stderr).to.include('From: PORT in .env').and.not.include('eighty');
    expect(code).to.equal(1);
  });

  it('prints the values when asked', async () => {
    const { code, stdout } = await heddle(folder(80), 'settings', '--values', '--json');
    expect([code, ...JSON.parse(stdout).settings.map(({ value }) => value)]).to.deep.equal([0, 'hunter2', 80, '2n']);
  });
});
