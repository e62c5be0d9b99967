// Errors that could be taken for something else, by a library or by their reader.
import { expect } from 'chai';
import { Domain, HeddleError, createApp, type AppConfig } from 'heddle';
import { Entity, persistence } from 'heddle/domain';
import { start } from '../support/apps.js';
import { rejection } from '../support/errors.js';

const bootMessage = async (config: AppConfig) => (await rejection(createApp(config))).message;

describe("an error's path", () => {
  it('acts as an array when it is empty, but is none, since graphql-js would take the error for its own', () => {
    for (const more of [{}, { path: [] }]) {
      const { path } = new HeddleError('ACCESS_DENIED', 'No.', more);
      expect(Array.isArray(path)).to.equal(false);
      expect([path.length, path.join('.'), JSON.stringify(path)]).to.eql([0, '', '[]']);
      expect([[...path], path.map(String), ['a'].concat(path)]).to.eql([[], [], ['a']]);
      expect(path).to.eql([]);
    }
  });

  it('is an array otherwise', () => {
    expect(Array.isArray(new HeddleError('BEAN_FAILED', 'No.', { path: ['a'] }).path)).to.equal(true);
  });
});

describe('minified class names', () => {
  const wanting = class g {
    mailService!: unknown;
  };

  it('are named once by a boot that misses a bean or a method', async () => {
    const missing = await bootMessage({ classes: [class f {}, wanting] });
    expect(missing.match(/look minified \(f, g\)/g)).to.have.length(1);
    const advice = [{ before: 'execution(* *Service.*(..))', run() {} }];
    expect(
      await bootMessage({
        classes: [
          class f {
            send() {}
          },
        ],
        advice,
      }),
    ).to.include('look minified');
  });

  it('are named by a look-up that fails later', async () => {
    const app = await start({ classes: [class f {}] });
    expect(() => app.get('mailService')).to.throw('look minified');
  });

  it('are not blamed for other faults, nor seen in usual names', async () => {
    const failing = () => Promise.reject(new Error('No.'));
    expect(await bootMessage({ classes: [class f {}], bootstrap: [failing] })).not.to.include('minified');
    expect(await bootMessage({ classes: [class Db extends wanting {}] })).not.to.include('minified');
  });
});

describe('a method that is not configurable', () => {
  const advice = [{ before: 'execution(* bump(..))', run() {} }];

  it('is named, in a bean', async () => {
    class Counter {
      constructor() {
        Object.defineProperty(this, 'bump', { value: this.bump.bind(this) });
      }
      bump() {}
    }
    expect(await bootMessage({ classes: [Counter], advice })).to.include('its property bump is not configurable');
  });

  it('is named, in a woven class', async () => {
    class Counter {
      bump() {}
    }
    Object.defineProperty(Counter.prototype, 'bump', { configurable: false });
    expect(await bootMessage({ weaveClasses: [Counter], advice })).to.include('its property bump is not configurable');
  });
});

describe('a domain class with copies of the members of Entity', () => {
  it('is told to extend Entity, and no second copy of Heddle is blamed', async () => {
    class Mixed {}
    for (let from = Entity; from !== Function.prototype; from = Object.getPrototypeOf(from)) {
      const { prototype: _, ...statics } = Object.getOwnPropertyDescriptors(from);
      Object.defineProperties(Mixed, statics as PropertyDescriptorMap);
    }
    @Domain
    class Book extends Mixed {}
    const message = await bootMessage({ classes: [Book], plugins: [persistence()] });
    expect(message).to.include('mixin library').and.not.include('another copy');
  });
});
