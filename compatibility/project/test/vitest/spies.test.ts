import { annotation, createApp } from 'heddle';
import { afterEach, expect, it, vi } from 'vitest';

const Secured = annotation<string>('Secured', { enforced: true });

class Vault {
  @Secured('admin')
  purge(shelf: string) {
    return `purged ${shelf}`;
  }
}

const authorize = vi.fn((call: { args: readonly unknown[] }) => {
  if (call.args[0] === 'locked') throw new Error('denied');
});
const boot = () =>
  createApp({ env: 'test', classes: [Vault], advice: [{ before: '@annotation(Secured)', run: authorize }] });

afterEach(() => {
  vi.restoreAllMocks();
  authorize.mockClear();
});

it('spies on a guarded method of a plain object', () => {
  const vault = new Vault();
  const spy = vi.spyOn(vault, 'purge');
  expect(vault.purge('locked')).toBe('purged locked');
  expect(spy).toHaveBeenCalledWith('locked');
});

for (const place of ['its prototype before the boot', 'its prototype after the boot', 'the bean']) {
  it(`spies on a guarded method on ${place}, and leaves the guard when it is restored`, async () => {
    const early = place.includes('before') ? vi.spyOn(Vault.prototype, 'purge') : undefined;
    const app = await boot();
    try {
      const vault = app.get(Vault);
      const spy = early ?? vi.spyOn(place === 'the bean' ? vault : Vault.prototype, 'purge');
      expect(vault.purge('top')).toBe('purged top');
      expect(spy.mock.calls).toEqual([['top']]);
      expect(authorize).toHaveBeenCalledTimes(1);
      expect(() => vault.purge('locked')).toThrow('denied');

      spy.mockReturnValue('stubbed');
      expect(vault.purge('top')).toBe('stubbed');

      spy.mockRestore();
      expect(vault.purge('top')).toBe('purged top');
      expect(() => vault.purge('locked')).toThrow('denied');
      expect(() => Vault.prototype.purge.call(vault, 'locked')).toThrow('denied');
    } finally {
      await app.close();
    }
  });
}
