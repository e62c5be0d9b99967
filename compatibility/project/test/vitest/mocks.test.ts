import { createApp, Service } from 'heddle';
import { expect, it, vi } from 'vitest';
import config from '../../src/config.js';

vi.mock('../../src/app/audit/audit-aspect.js', () => ({ Fake: mocked() }));

function mocked() {
  class FakeService {}
  Service(FakeService);
  return FakeService;
}

it('scans the mock of a module in its place', async () => {
  const app = await createApp(config);
  expect([app.has('fakeService'), app.has('auditAspect')]).toEqual([true, false]);
  await app.close();
});
