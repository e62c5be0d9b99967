import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { persistence } from 'heddle/domain';
import { start } from '../../support/apps.js';
import { root, scratch } from '../../support/paths.js';
import { codesOf } from './databases.js';
import { classes, OrderLine, SalesOrder } from './fixtures/release-0.1.js';
import * as columnTypes from './fixtures/column-types.js';

describe('a database file written by release 0.1', () => {
  for (const dbCreate of ['validate', 'update']) {
    it(`opens with dbCreate '${dbCreate}', holds what was saved, and takes more`, async () => {
      const file = join(scratch(), 'copy.db');
      copyFileSync(join(root, 'test/plugins/domain/fixtures/release-0.1.db'), file);
      await start({
        classes,
        plugins: [persistence({ dataSource: { url: `sqlite:${file}`, dbCreate }, log: expect.fail })],
      });

      const order = await SalesOrder.findByDueDate(new Date('1969-07-20T20:17:40.123Z'), {
        fetch: ['lines', 'labels'],
      });
      expect(order).to.include({ id: 1, version: 1, code: '007', paid: true });
      expect(order.dateCreated).to.deep.equal(new Date('2026-12-25T00:25:49.707Z'));
      expect(order.lines.map(({ position, unitPrice }) => [position, unitPrice])).to.deep.equal([
        [1, 0.1 + 0.2],
        [2 ** 53 - 1, -1e300],
      ]);
      expect(order.labels.map(({ text }) => text)).to.deep.equal(['größe 日本語 🧵']);
      expect(await SalesOrder.get(2)).to.include({ version: 0, code: '', paid: false, dueDate: null });

      const twin = SalesOrder.build({ code: '007', paid: false });
      await twin.save({ validate: false });
      expect(codesOf(twin)).to.deep.equal(['code:unique']);
      expect((await twin.assign({ code: '008' }).save()).id).to.equal(3);
      await order.delete();
      expect(await OrderLine.count()).to.equal(0);
    });
  }
});

describe('a database file with every column type', () => {
  it('opens, holds what was saved, and finds it by each value', async () => {
    const { classes, Parcel, Shipment, values } = columnTypes;
    const file = join(scratch(), 'copy.db');
    copyFileSync(join(root, 'test/plugins/domain/fixtures/column-types.db'), file);
    const dataSource = { url: `sqlite:${file}`, dbCreate: 'validate' };
    await start({ classes, plugins: [persistence({ dataSource, log: expect.fail })] });

    const [shipment] = await Shipment.withCriteria((c) => c.allEq(values).fetch('parcels', 'route'));
    expect(shipment).to.deep.include(values);
    expect([shipment.parcels.length, shipment.route.map(({ id }) => id)]).to.deep.equal([2, ['007', 'NL']]);
    await shipment.delete();
    expect(await Parcel.count()).to.equal(0);
  });
});
