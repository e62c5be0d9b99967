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

  it("prints the schema's messages about text only with the values", async () => {
    const project = withConfig(
      `const issues = ['is too short', 'has no digit'].map((what) => ({ path: ['key'], message: 'hunter ' + what }));
       const settingsSchema = { '~standard': { validate: () => ({ issues }) } };
       export default { settings: { key: 'hunter' }, settingsSchema };`,
    );
    const plain = await heddle(project, 'settings', '--json');
    expect(plain.stdout + plain.stderr)
      .to.include('settings --values')
      .and.not.include('hunter');
    const { stdout, stderr } = await heddle(project, 'settings', '--values');
    expect(stdout).to.include('The schema says:\n  key: hunter is too short\n  key: hunter has no digit\n');
    expect(stderr).to.not.include('hunter');
    const { issues } = JSON.parse((await heddle(project, 'settings', '--values', '--json')).stdout);
    expect(issues[0]).to.deep.equal({ key: 'key', message: 'hunter is too short' });
  });

  it('prints the values when asked', async () => {
    const { code, stdout } = await heddle(folder(80), 'settings', '--values', '--json');
    expect([code, ...JSON.parse(stdout).settings.map(({ value }) => value)]).to.deep.equal([0, 'hunter2', 80, '2n']);
  });
});
