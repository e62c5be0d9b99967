import { inspect } from 'node:util';
import { expect } from 'chai';
import { fromEnv, fromFile, inspectApp, Value } from 'heddle';
import * as v from 'valibot';
import { z } from 'zod';
import { start } from '../../support/apps.js';
import { bootFault, bootFaults, thrown } from '../../support/errors.js';
import { file, settingsOf, withVariables } from './support.js';

const fromVariables = (variables, config, run: (config) => Promise<any> = settingsOf) =>
  withVariables(variables, () => run({ ...config, settingsFrom: [fromEnv('SHOP')] }));
const summaries = (errors) => errors.map(({ summary }) => summary);

describe('settingsFrom', () => {
  it("lays later sources over earlier ones and over the defaults, and knows each key's source", async () => {
    const config = {
      env: 'test',
      settings: { a: 0, group: { b: 0, c: 0, d: 0, e: 0 } },
      plugins: [{ name: 'p', settings: { f: 0 }, settingsFrom: [() => ({ group: { b: '1', c: 1 } })] }],
      settingsFrom: [file('app.json', '{ "group": { "c": 2, "d": 2 } }'), fromEnv('SHOP_')],
      environments: { test: { settingsFrom: [async ({ env }) => ({ group: { e: env.length } })] } },
    };
    const { settings } = await withVariables({ SHOP_GROUP__D: '3', SHOPPING: 'no' }, () => inspectApp(config));
    expect(
      settings.map(({ key, value, source }) => `${key}=${Number(value)} ${source.replace(/.*[/\\]/, '')}`),
    ).to.have.members([
      'a=0 settings',
      'group.b=1 settingsFrom[0] of the plugin "p"',
      'group.c=2 app.json',
      'group.d=3 the variable SHOP_GROUP__D',
      'group.e=4 environments.test.settingsFrom[0]',
      'f=0 settings of the plugin "p"',
    ]);
  });

  it('reaches @Value', async () => {
    class Server {
      @Value('port') port;
    }
    const app = await fromVariables({ SHOP_PORT: '80' }, { classes: [Server], settings: { port: 1 } }, start);
    expect(app.get(Server).port).to.equal(80);
  });

  it("finds a variable's key however it is spelt, or makes one in camel case", async () => {
    const variables = { SHOP_DATA_SOURCE__URL: 'u', SHOP_BASE_URL: 'b', SHOP_X_KEY: 'x' };
    expect(await fromVariables(variables, { settings: { baseURL: '', 'x-key': '' } })).to.deep.equal({
      dataSource: { url: 'u' },
      baseURL: 'b',
      'x-key': 'x',
    });
  });

  it('takes only the existing settings from an environment without a prefix', async () => {
    const config = { settings: { shopPort: 1, shopMail: { host: '' } }, settingsFrom: [fromEnv()] };
    const settings = await withVariables({ SHOP_PORT: '2', SHOP_MAIL: '/var/mail' }, () => settingsOf(config));
    expect(settings).to.deep.equal({ shopPort: 2, shopMail: { host: '' } });
  });

  const conversions: [unknown, string, unknown][] = [
    [0, ' -1.5e2 ', -150],
    [0n, '9007199254740993', 9007199254740993n],
    [true, 'False', false],
    [false, '1', true],
    ['', '007', '007'],
    [null, '1', '1'],
    [[0], '1, 2', [1, 2]],
    [['a'], '["b,c"]', ['b,c']],
    [['a'], '', []],
    [{ n: 0, m: 0 }, '{"n":"1"}', { n: 1, m: 0 }],
    [new Date(0), '2030-01-31', new Date('2030-01-31')],
  ];
  for (const [like, text, value] of conversions) {
    it(`reads "${text}" over the default ${inspect(like)}`, async () => {
      expect((await fromVariables({ SHOP_X: text }, { settings: { x: like } })).x).to.deep.equal(value);
    });
  }

  it('refuses at once all text that does not fit, by key and source and without the value', async () => {
    const unfit: [unknown, string][] = [
      ...['', '80px', '0x10', '1,5', '9007199254740993'].map((text): [unknown, string] => [0, text]),
      [false, 'hunter2'],
      [[0], '1,hunter2'],
      [{}, 'hunter2'],
      [new URL('https://example.com'), 'hunter2'],
      [new Date(0), '2030-02-30'],
    ];
    const settings = Object.fromEntries(unfit.map(([like], index) => [`k${index}`, like]));
    const variables = Object.fromEntries(unfit.map(([, text], index) => [`SHOP_K${index}`, text]));
    const faults = await fromVariables(variables, { settings }, bootFaults);
    expect(faults).to.have.length(unfit.length);
    expect(faults[0].message).to
      .equal(`The setting "k0" must be a number such as 80 or 1.5, as its default is. [INVALID_SETTING]
  From: the variable SHOP_K0`);
    expect(inspect(faults, { depth: 9, showHidden: true })).to.not.include('hunter2');
    expect(summaries((await fromVariables(variables, { settings }, inspectApp)).faults)).to.deep.equal(
      summaries(faults),
    );
  });

  it('refuses variables that contradict each other or the shape of the defaults', async () => {
    const variables = {
      SHOP_PORT__X: '1',
      SHOP_HOSTS__0: 'a',
      SHOP_DB: 'a',
      SHOP_DB__URL: 'b',
      SHOP_AB: '1',
      SHOP_A_B: '2',
    };
    const faults = await fromVariables(variables, { settings: { port: 1, hosts: [], ab: '' } }, bootFaults);
    expect(faults.map(({ summary }) => summary.split('"')[1])).to.have.members(['port.x', 'hosts.0', 'db.url', 'ab']);
  });

  it('warns of a key that is nearly that of a default', async () => {
    const variables = { SHOP_PROT: '1', SHOP_MAIL_HOST: 'h', SHOP_TOKEN: 't' };
    const { warnings } = await fromVariables(variables, { settings: { port: 1, mail: { host: '' } } }, inspectApp);
    expect(warnings.map(({ code, suggestions }) => `${code} ${suggestions}`)).to.have.members([
      'NEAR_MISS port',
      'NEAR_MISS mail.host',
    ]);
  });

  it('finds upper-case variables with a lower-case prefix', async () => {
    const config = { settings: { port: 1 }, settingsFrom: [fromEnv('shop')] };
    expect(await withVariables({ SHOP_PORT: '2' }, () => settingsOf(config))).to.deep.equal({ port: 2 });
  });

  it("warns of a .env file that is read without fromEnv's prefix, with a schema too", async () => {
    const settingsFrom = [file('plain.env', 'SHOP_PORT=2\nSHOP_NAME=a\nSHOPPING=b'), fromEnv('SHOP')];
    for (const settingsSchema of [undefined, z.object({ port: z.number() })]) {
      const { warnings } = await inspectApp({ settings: { port: 1, shopName: '' }, settingsFrom, settingsSchema });
      expect(summaries(warnings)).to.deep.equal(['The setting "shopPort" has the prefix "SHOP" in its name.']);
    }
  });

  it('warns of a setting that is written both nested and with dots', async () => {
    const { warnings } = await fromVariables({ SHOP_MAIL__PORT: '2' }, { settings: { 'mail.port': 1 } }, inspectApp);
    expect(summaries(warnings)).to.deep.equal([
      'The setting "mail.port" is written both as nested objects and as one key with dots.',
    ]);
  });

  it('reports text that would replace a number or boolean in a field, as a fault if strict', async () => {
    class Mailer {
      @Value('port') port = 25;
      @Value('debug') debug = false;
      @Value('host') host = 'localhost';
    }
    const variables = { SHOP_PORT: '26', SHOP_DEBUG: 'false', SHOP_HOST: 'h' };
    const inspected = (more) => fromVariables(variables, { classes: [Mailer], ...more }, inspectApp);
    const expected = [
      'The setting "port" is text, but the field Mailer.port holds a number.',
      'The setting "debug" is text, but the field Mailer.debug holds a boolean.',
    ];
    expect(summaries((await inspected({})).warnings)).to.deep.equal(expected);
    expect(summaries((await inspected({ strict: true })).faults)).to.deep.equal(expected);
    expect((await inspected({ settings: { port: 25, debug: false } })).warnings).to.deep.equal([]);
  });

  it('pollutes nothing', async () => {
    const json = '{ "__proto__": { "a": 1 }, "constructor": { "prototype": { "b": 1 } } }';
    const settings = await settingsOf({
      settingsFrom: [
        file('p.json', json),
        file('p.env', '__proto__.c=1\nconstructor__prototype__d=1'),
        () => JSON.parse(json),
      ],
    });
    for (const object of [{}, settings]) expect(['a', 'b', 'c', 'd'].filter((key) => key in object)).to.deep.equal([]);
    expect(Object.getPrototypeOf(settings)).to.equal(Object.prototype);
  });

  it('names a source that fails, hangs, is endless or is none', async () => {
    const endless: any = {};
    endless.a = endless.b = endless;
    const settingsFrom = [
      () => Promise.reject(new Error('no')),
      () => new Promise(() => {}),
      () => 1,
      { key: 'hunter2' },
    ];
    const faults = await bootFaults({ settingsFrom, timeouts: { start: 1 } });
    expect(faults.map(({ code }) => code).join()).to.equal(
      'SETTINGS_UNREADABLE,TIMEOUT,SETTINGS_UNREADABLE,INVALID_CONFIG',
    );
    expect(faults[3].message).to.not.include('hunter2');
    expect((await bootFaults({ settingsFrom: [() => endless] }))[0].summary).to.include('contains itself');
    expect(thrown(() => fromFile('a.json', { optinal: true } as never)).suggestions).to.deep.equal(['optional']);
  });
});

describe('settingsSchema', () => {
  const schemas = {
    zod: z.object({ port: z.coerce.number().int(), mode: z.enum(['fast', 'safe']).default('safe'), token: z.string() }),
    valibot: v.object({
      port: v.pipe(v.string(), v.transform(Number), v.integer()),
      mode: v.optional(v.picklist(['fast', 'safe']), 'safe'),
      token: v.string(),
    }),
  };
  for (const [library, settingsSchema] of Object.entries(schemas)) {
    it(`of ${library} makes app.settings`, async () => {
      const variables = { SHOP_PORT: '80', SHOP_TOKEN: 't' };
      expect(await fromVariables(variables, { settingsSchema })).to.deep.equal({ port: 80, mode: 'safe', token: 't' });
      const { settings } = await fromVariables(variables, { settingsSchema }, inspectApp);
      expect(settings.find(({ key }) => key === 'mode').source).to.equal('settingsSchema');
    });

    it(`of ${library} gives every fault with its key, source and near name, and no value`, async () => {
      const variables = { SHOP_PORT: '80.25', SHOP_MODE: 'hunter2', SHOP_TOKNE: 'hunter3' };
      const faults = await fromVariables(variables, { settingsSchema }, bootFaults);
      expect(faults.map(({ details }) => details[0])).to.deep.equal([
        'From: the variable SHOP_PORT',
        'From: the variable SHOP_MODE',
        undefined,
      ]);
      expect(faults[1].summary).to.equal('The setting "mode" does not fit the schema.');
      expect(faults[1].hint).to.include('heddle settings --values');
      expect(faults[2].message).to.match(/"token" is missing[^]*"tokne", from the variable SHOP_TOKNE/);
      expect(inspect(faults, { depth: 9, showHidden: true })).to.not.match(/hunter|80\.25/);
    });
  }

  it("hides a value that the schema's own message or error quotes", async () => {
    const secret = 'postgres://ann:Sup3r"S3cret@db/shop';
    const quotes = [
      (text) => `Bad ${text}`,
      (text) => JSON.stringify(text.toUpperCase()),
      (text) => `At ${text.slice(12, 28)}`,
      (text) => `Near ${text.slice(21, 25)}`,
      (text) => `Encoded ${btoa(text)}`,
      (text) => `Backwards ${text.split('').reverse().join('')}`,
    ];
    const checks = [
      ...quotes.map((quote) => (all, context) => context.addIssue(quote(all.url))),
      (all) => JSON.parse(all.url),
    ];
    for (const check of checks) {
      const fault = await bootFault({ settings: { url: secret }, settingsSchema: z.any().superRefine(check) });
      expect(inspect(fault, { depth: 9, showHidden: true })).to.not.match(/S3cr|postgres|cG9zdGdy|terc3S/i);
    }
  });

  it('hides a text that the schema has moved to another key, or found inside an object', async () => {
    const url = 'postgres://ann:hunter2@db/shop';
    const strong = v.object({ password: v.pipe(v.string(), v.regex(/^\w{12}$/)) });
    const parsed = v.transform((all: any) => ({ password: new URL(all.url).password }));
    const quoting = z.string().refine(() => false, { error: ({ input }) => `Bad ${JSON.stringify(input)}` });
    const renamed = z.preprocess((all: any) => ({ password: all.secret }), z.object({ password: quoting }));
    for (const [settings, settingsSchema] of [
      [{ url }, v.pipe(v.any(), parsed, strong)],
      [{ db: new URL(url) }, v.object({ db: strong })],
      [{ db: new Map([['password', 'hunter2']]) }, v.object({ db: v.map(v.string(), v.literal('a')) })],
      [{ secret: '"hunter2"' }, renamed],
    ] as const) {
      const fault = await bootFault({ settings, settingsSchema });
      expect(fault.code).to.equal('INVALID_SETTING');
      expect(inspect(fault, { depth: 9, showHidden: true })).to.not.include('hunter2');
    }
  });

  it('shows no short value that the check of another setting quotes, and no key from inside a parsed text', async () => {
    const settingsSchema = z.object({
      pin: z.number(),
      map: z
        .string()
        .transform((text) => JSON.parse(text))
        .pipe(z.record(z.string(), z.number())),
    });
    const fault = await bootFault({ settings: { pin: 1, map: '{"hunter2":"x"}' }, settingsSchema });
    expect(fault.summary)
      .to.match(/^The setting "map" does not fit/)
      .and.not.include('hunter2');
    const quoting = z
      .any()
      .superRefine((all, context) => context.addIssue({ path: ['a'], message: `Is not ${all.pin}` }));
    expect((await bootFault({ settings: { a: 1, pin: 4711 }, settingsSchema: quoting })).summary).to.match(
      /: Is not ….$/,
    );
  });

  it('has its message shown for a number, a boolean and a missing setting, and for nothing that holds text', async () => {
    const settingsSchema = z.object({
      workers: z.number().positive(),
      debug: z.literal(false),
      token: z.string(),
      unset: z.string(),
      port: z.coerce.number().max(65_535),
      hosts: z.array(z.string()).min(2),
    });
    const settings = { workers: 0, debug: true, unset: null, port: '70000', hosts: ['db'] };
    expect(summaries(await bootFaults({ settings, settingsSchema }))).to.deep.equal([
      'The setting "workers" does not fit the schema: Too small: expected number to be >0.',
      'The setting "debug" does not fit the schema: Invalid input: expected false.',
      'The setting "token" is missing: Invalid input: expected string, received undefined.',
      'The setting "unset" does not fit the schema: Invalid input: expected string, received null.',
      'The setting "port" does not fit the schema.',
      'The setting "hosts" does not fit the schema.',
    ]);
  });

  it('has the values left out of a message that is shown', async () => {
    const settingsSchema = v.object({ pin: v.pipe(v.number(), v.maxValue(9999)) });
    expect((await bootFault({ settings: { pin: 47_110 }, settingsSchema })).summary).to.match(
      /<=9999 but received ….$/,
    );
    const quoting = z.any().superRefine((all, context) => context.addIssue({ path: ['a'], message: `No ${all.keys}` }));
    const fault = await bootFault({ settings: { keys: ['hunter', 'hunter22'] }, settingsSchema: quoting });
    expect(fault.summary).to.equal('The setting "a" is missing: No …,….');
  });

  it('runs once when it fails', async () => {
    let runs = 0;
    await bootFault({ settings: { key: 'short' }, settingsSchema: z.any().refine(() => ++runs < 0) });
    expect(runs).to.equal(1);
  });

  it("does not show what a source's parser quotes", async () => {
    for (const source of [() => JSON.parse('{"key": hunter2}'), () => ({ url: new URL('hunter2') })]) {
      const fault = await bootFault({ settingsFrom: [source] });
      expect(inspect(fault, { depth: 9 }))
        .to.match(/SyntaxError|ERR_INVALID_URL/)
        .and.not.include('hunter2');
    }
  });

  it('names each key that a strict schema does not know', async () => {
    const config = { settings: { port: 1 }, settingsSchema: z.strictObject({ port: z.number() }) };
    const fault = await fromVariables({ SHOP_PROT: '2' }, config, bootFault);
    expect([fault.details, fault.suggestions]).to.deep.equal([['From: the variable SHOP_PROT'], ['port']]);
  });

  it('warns of a setting that it drops, unless a shared file brought it', async () => {
    const { warnings } = await inspectApp({
      settings: { port: 1, dataSource: { url: 'sqlite::memory:' } },
      settingsFrom: [file('shared.env', 'COMPOSE_PROJECT=shop')],
      settingsSchema: z.object({ port: z.number() }),
    });
    expect(summaries(warnings)).to.deep.equal(['"settingsSchema" drops the setting "dataSource.url".']);
  });

  it('is refused if it is no Standard Schema', async () => {
    expect((await bootFault({ settingsSchema: { port: Number } })).summary).to.include('Standard Schema');
  });
});
