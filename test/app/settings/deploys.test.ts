import { inspect } from 'node:util';
import { expect } from 'chai';
import { fromEnv, inspectApp, Value } from 'heddle';
import { z } from 'zod';
import { start } from '../../support/apps.js';
import { file, withVariables } from './support.js';

async function read(variables, config) {
  const { settings, faults, warnings } = await withVariables(variables, () => inspectApp(config));
  const values = Object.fromEntries(settings.map(({ key, value }) => [key, value]));
  return { values, faults, warnings, codes: [...faults, ...warnings].map(({ code }) => code) };
}

describe('a variable over a value from an earlier source', () => {
  const cases: [byDefault: unknown, earlier: unknown, text: string, expected: unknown][] = [
    [undefined, true, 'false', false],
    [null, 80, '81', 81],
    ['', true, 'off', false],
    [undefined, [1], '2, 3', [2, 3]],
    [[], [1], '2', [2]],
    [undefined, new Date(0), '2030-01-31', new Date('2030-01-31')],
    [undefined, 'a', '007', '007'],
    [1, null, '2', 2],
    [false, 30, '60', 60],
  ];
  for (const [byDefault, earlier, text, expected] of cases) {
    it(`reads "${text}" over ${inspect(earlier)}, with the default ${inspect(byDefault)}`, async () => {
      for (const last of [fromEnv('SHOP'), file('.env', `A__B=${text}`)]) {
        const config = { settings: { a: { b: byDefault } }, settingsFrom: [() => ({ a: { b: earlier } }), last] };
        expect(await read({ SHOP_A__B: text }, config)).to.deep.include({ values: { 'a.b': expected }, codes: [] });
      }
    });
  }

  it('merges into an object, whose members keep their types', async () => {
    const settingsFrom = [file('a.json', '{ "mail": { "port": 25, "tls": true } }'), fromEnv('SHOP')];
    const { values } = await read({ SHOP_MAIL: '{ "tls": "no" }' }, { settingsFrom });
    expect(values).to.deep.equal({ 'mail.port': 25, 'mail.tls': false });
  });

  it('stays text where it does not fit, with a warning that shows no value, even if strict', async () => {
    const settingsFrom = [file('a.json', '{ "wait": 30 }'), fromEnv('SHOP')];
    const { values, faults, warnings } = await read({ SHOP_WAIT: '30 secrets' }, { settingsFrom, strict: true });
    expect([values, faults, warnings[0].code]).to.deep.equal([{ wait: '30 secrets' }, [], 'SETTING_RETYPED']);
    expect(warnings[0].message).to.include('a.json').and.include('SHOP_WAIT').and.not.include('secrets');
  });

  it("is not a function's text, which stays as it is meant, with a warning", async () => {
    const settingsFrom = [() => ({ on: true }), () => ({ on: 'false' })];
    expect(await read({}, { settingsFrom })).to.deep.include({ values: { on: 'false' }, codes: ['SETTING_RETYPED'] });
  });
});

describe("Kubernetes' variables for a Service", () => {
  const linksOf = (name, host = '192.0.2.7', protocol = 'tcp') => {
    const address = (port) => `${protocol}://${host.includes(':') ? `[${host}]` : host}:${port}`;
    const ports = [80, 443].flatMap((port) => {
      const stem = `PORT_${port}_${protocol.toUpperCase()}`;
      const parts = { '': address(port), _PROTO: protocol, _PORT: `${port}`, _ADDR: host };
      return Object.entries(parts).map(([suffix, text]) => [stem + suffix, text]);
    });
    const others = { SERVICE_HOST: host, SERVICE_PORT: '80', SERVICE_PORT_HTTPS: '443', PORT: address(80) };
    return Object.fromEntries([...ports, ...Object.entries(others)].map(([key, text]) => [`${name}_${key}`, text]));
  };
  const settings = { port: 3000, dbPort: '5432' };

  it('neither replace a setting nor make one', async () => {
    const variables = { ...linksOf('SHOP'), ...linksOf('SHOP_DB', '2001:db8::7', 'udp'), ...linksOf('DB') };
    for (const source of [fromEnv('SHOP'), fromEnv()]) {
      expect(await read(variables, { settings, settingsFrom: [source] })).to.deep.include({
        values: settings,
        codes: [],
      });
    }
  });

  it('can be read by name without a default, and are not in the way of a strict schema', async () => {
    class Client {
      @Value('dbServiceHost') host;
      @Value('dbPort') port = 5432;
    }
    const boot = (config) =>
      withVariables(linksOf('SHOP_DB'), () => start({ settingsFrom: [fromEnv('SHOP')], strict: true, ...config }));
    expect({ ...(await boot({ classes: [Client] })).get(Client) }).to.deep.equal({ host: '192.0.2.7', port: 5432 });
    expect((await boot({ settingsFrom: [fromEnv('SHOP_DB')] })).settings.servicePortHttps).to.equal('443');
    const settingsSchema = z.strictObject({ dbServicePort: z.coerce.number() });
    expect((await boot({ settingsSchema })).settings).to.deep.equal({ dbServicePort: 80 });
    const later = await boot({ settingsFrom: [fromEnv('SHOP'), () => ({ dbServiceHost: 'mine' })] });
    expect(later.settings).to.deep.equal({ dbServiceHost: 'mine' });
  });

  it("give way to the pod's own of the same names", async () => {
    const variables = { ...linksOf('SHOP'), SHOP_PORT: '8080', SHOP_SERVICE_HOST: 'mine' };
    const { values } = await read(variables, { settings, settingsFrom: [fromEnv('SHOP')] });
    expect(values).to.deep.equal({ ...settings, port: 8080, serviceHost: 'mine' });
  });

  it('are not seen in an address that stands alone', async () => {
    const variables = { SHOP_DB_PORT: 'tcp://192.0.2.7:80' };
    const { values } = await read(variables, { settings, settingsFrom: [fromEnv('SHOP')] });
    expect(values.dbPort).to.equal('tcp://192.0.2.7:80');
  });

  it('reach a setting that names the Service, and warn of one that does not', async () => {
    const config = { settings: { dbServiceHost: '', servicePort: 1 }, settingsFrom: [fromEnv('SHOP')] };
    expect(await read({ ...linksOf('SHOP'), ...linksOf('SHOP_DB') }, config)).to.deep.include({
      values: { dbServiceHost: '192.0.2.7', servicePort: 1 },
      codes: ['VARIABLE_IGNORED'],
    });
  });
});

describe('very many settings', () => {
  const keys = (stem, value: unknown = 1) =>
    Object.fromEntries(Array.from({ length: 600 }, (_, n) => [stem(n), value]));
  const flag = (n) => `feature${n}Flag`;
  const slips = [
    (n) => `feature${n}Flg`,
    (n) => `faeture${n}Flag`,
    (n) => `feature${n}Flug`,
    (n) => `xfeature${n}Flag`,
  ];
  const slip = (n) => slips[n % slips.length](n);

  it('each get their near name', async () => {
    const { warnings } = await read({}, { settings: keys(flag), settingsFrom: [() => keys(slip)] });
    expect(warnings.map(({ suggestions }) => suggestions[0])).to.deep.equal(Object.keys(keys(flag)));
  });

  it('each get the one that was meant for what a schema misses', async () => {
    const { faults } = await read(
      {},
      { settingsFrom: [() => keys(slip)], settingsSchema: z.object(keys(flag, z.number())) },
    );
    expect(faults.map(({ hint }) => hint.split('"')[1])).to.deep.equal(Object.keys(keys(slip)));
  });
});

describe('a name of 90 KB', () => {
  for (const name of ['A'.repeat(90_000), 'A__'.repeat(30_000)]) {
    it(`like ${name.slice(0, 6)} is refused in few words, from any source`, async () => {
      for (const source of [fromEnv('SHOP'), file('.env', `${name}=1`), file('a.json', `{ "${name}": 1 }`)]) {
        const { faults, values } = await read({ [`SHOP_${name}`]: '1' }, { settingsFrom: [source] });
        expect([faults.length, values]).to.deep.equal([1, {}]);
        expect(faults[0].message).to.include('more than 4096 characters').and.have.length.below(400);
      }
    });
  }

  it('is refused in few words if @Value asks for it', async () => {
    class Server {
      @Value('a.'.repeat(45_000) + 'port') port;
    }
    const { faults, codes } = await read({}, { classes: [Server], settings: { a: { a: { port: 1 } } } });
    expect(codes).to.deep.equal(['SETTING_NOT_FOUND']);
    expect(faults[0].summary).to.have.length.below(400);
  });

  it('is passed over if it is meant for another program', async () => {
    const settingsFrom = [fromEnv(), fromEnv('SHOP')];
    expect(await read({ ['A'.repeat(90_000)]: '1' }, { settingsFrom })).to.deep.include({ values: {}, codes: [] });
  });
});
