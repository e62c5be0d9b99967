import { expect } from 'chai';
import { fromEnv, inspectApp } from 'heddle';
import { persistence } from 'heddle/domain';
import { withVariables } from '../../app/settings/support.js';
import { start } from '../../support/apps.js';

const configWith = (options?) => ({ env: 'test', plugins: [persistence(options)], settingsFrom: [fromEnv('SHOP')] });

describe('dataSource from environment variables', () => {
  for (const [text, expected] of [
    ['true', ['select 1']],
    ['false', []],
  ] as const) {
    it(`reads numbers, and logSql=${text}, from text`, async () => {
      const lines: string[] = [];
      const variables = { SHOP_DATA_SOURCE__POOL__ACQUIRE_TIMEOUT_MILLIS: '1234', SHOP_DATA_SOURCE__LOG_SQL: text };
      const app = await withVariables(variables, () => start(configWith({ log: (line) => lines.push(line) })));
      const knex = app.get<any>('dataSource');
      await knex.raw('select 1');
      expect(lines.slice(-1)).to.deep.equal(expected);
      expect(knex.client.pool.acquireTimeoutMillis).to.equal(1234);
    });
  }

  it('still refuses text that is no number', async () => {
    const { faults } = await withVariables({ SHOP_DATA_SOURCE__POOL__MAX: 'many' }, () => inspectApp(configWith()));
    expect(faults.map(({ code }) => code)).to.deep.equal(['INVALID_CONFIG']);
  });

  for (const [name, expected] of [
    ['SHOP_DATASOURCE__URL', ['NEAR_MISS dataSource.url']],
    ['SHOP_DATA_SOURCE_URL', ['NEAR_MISS dataSource.url']],
    ['SHOP_DATA_SOURCE__URL', []],
  ] as const) {
    it(`${expected.length > 0 ? 'warns' : 'does not warn'} of ${name}`, async () => {
      const { warnings } = await withVariables({ [name]: 'sqlite::memory:' }, () => inspectApp(configWith()));
      expect(warnings.map(({ code, suggestions }) => `${code} ${suggestions.join()}`)).to.deep.equal(expected);
    });
  }
});
