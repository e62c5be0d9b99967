import { expect } from 'chai';
import { start } from '../../support/apps.js';

// As tsc writes it for a target without async functions.
const __awaiter = (self, _args, _promise, body) => body.call(self).next().value;

describe('a field that the compiler did not emit', () => {
  const readers: Record<string, any> = {
    'an optional chain': class {
      declare taxService;
      read() {
        return this?.taxService;
      }
    },
    brackets: class {
      declare taxService;
      read() {
        return this['taxService'];
      }
    },
    'another name for this': class {
      declare taxService;
      read() {
        // oxlint-disable-next-line no-this-alias
        const self = this;
        return self.taxService;
      }
    },
    'an async method compiled for an old target': class {
      read() {
        return __awaiter(this, undefined, undefined, function* (this: any) {
          yield this.taxService;
        });
      }
    },
  };
  for (const [how, type] of Object.entries(readers)) {
    it(`is injected if it is read through ${how}`, async () => {
      const app = await start({ beans: { taxService: { value: 19 }, basket: { class: type } } });
      expect(app.get<any>('basket').read()).to.equal(19);
    });
  }
});
