import { createApp } from 'heddle';
import config from '../../src/config.js';

jest.mock('../../src/app/audit/audit-aspect.js', () => {
  class FakeService {}
  require('heddle').Service(FakeService);
  return { FakeService };
});

it('scans the mock of a module in its place', async () => {
  const app = await createApp(config);
  expect([app.has('fakeService'), app.has('auditAspect')]).toEqual([true, false]);
  await app.close();
});
