import { expect } from 'chai';
import { start } from '../../support/apps.js';
import { bootFault, thrown } from '../../support/errors.js';
import { HOT } from '../support.js';

class Echo {
  say(text: string) {
    return text;
  }
  shout = (text: string) => text;
}

const tag = (name: string, more = {}) => ({
  around: 'target(Echo)',
  run: (call) => `${name}(${call.proceed()})`,
  ...more,
});

describe('app.weave', () => {
  it('advises running singletons, and undoes in any order', async () => {
    const app = await start({ classes: [Echo] });
    const echo = app.get(Echo);
    const { shout } = echo;
    const both = () => [echo.say('x'), echo.shout('x')];
    const [a, b, c] = [app.weave(tag('a')), app.weave(tag('b')), app.weave(tag('c', { order: -1 }))];
    expect(both()).to.deep.equal(['c(a(b(x)))', 'c(a(b(x)))']);
    a.undo();
    expect(both()).to.deep.equal(['c(b(x))', 'c(b(x))']);
    c.undo();
    b.undo();
    expect(both()).to.deep.equal(['x', 'x']);
    expect(Object.getPrototypeOf(echo)).to.equal(Echo.prototype);
    expect(echo.shout).to.equal(shout);
  });

  it('leaves alone a function that was assigned after construction', async () => {
    const app = await start({ classes: [Echo] });
    const echo = Object.assign(app.get(Echo), { whisper: (text: string) => text });
    app.weave(tag('a'));
    expect([echo.whisper('x'), echo.shout('x')]).to.deep.equal(['x', 'a(x)']);
  });

  it('advises later instances of a bean that had been left alone', async () => {
    const app = await start({ beans: { echo: { class: Echo, scope: 'prototype' } } });
    for (let n = 0; n < HOT; n++) app.get(Echo);
    const change = app.weave(tag('a'));
    const echo = app.get(Echo);
    expect([echo.say('x'), echo.shout('x')]).to.deep.equal(['a(x)', 'a(x)']);
    change.undo();
    expect([echo.say('x'), echo.shout('x'), app.get(Echo).say('x')]).to.deep.equal(['x', 'x', 'x']);
  });

  it("advises a factory's later plain objects, which it knows from the first", async () => {
    const app = await start({ beans: { echo: { factory: () => ({ say: (text) => text }), scope: 'prototype' } } });
    const say = () => app.get<Echo>('echo').say('x');
    expect([say(), say()]).to.deep.equal(['x', 'x']);
    app.weave(tag('a', { around: 'bean(echo)' }));
    expect([say(), say()]).to.deep.equal(['a(x)', 'a(x)']);
  });

  it('reaches advised methods that were handed out before, hot or not', async () => {
    const app = await start({ classes: [Echo] });
    const echo = app.get(Echo);
    const first = app.weave(tag('a'));
    const kept = [echo.say.bind(echo), echo.shout];
    for (let n = 0; n < HOT; n++) echo.say('x');
    kept.push(echo.say.bind(echo));
    first.undo();
    app.weave(tag('b'));
    for (let n = 0; n < HOT; n++) expect(kept.map((say) => say('x'))).to.deep.equal(['b(x)', 'b(x)', 'b(x)']);
  });

  it('keeps an advised arrow field the same function, so that a listener can be removed', async () => {
    const app = await start({ classes: [Echo], advice: [tag('a')] });
    const { shout } = app.get(Echo);
    app.weave(tag('b'));
    expect(app.get(Echo).shout).to.equal(shout);
  });

  it('lets a call under way finish with the advice that it started with', async () => {
    const app = await start({ classes: [Echo] });
    app.weave({ around: 'target(Echo)', run: (call) => (inner.undo(), call.proceed()) });
    const inner = app.weave(tag('a'));
    expect([app.get(Echo).say('x'), app.get(Echo).say('x')]).to.deep.equal(['a(x)', 'x']);
  });

  it('changes nothing when it fails', async () => {
    const app = await start({ classes: [Echo], beans: { frozen: { factory: () => Object.freeze(new Echo()) } } });
    const refused = {
      POINTCUT_SYNTAX: tag('a', { around: 'bean(' }),
      POINTCUT_UNMATCHED: tag('a', { around: 'bean(none)' }),
      ASYNC_ADVICE_ON_SYNC_METHOD: tag('a', { around: 'bean(echo)', run: async () => {} }),
      CANNOT_WEAVE: tag('a'),
      UNKNOWN_OPTION: tag('a', { ordr: 1 }),
    };
    for (const [code, entry] of Object.entries(refused)) {
      expect(thrown(() => app.weave(entry)).code).to.equal(code);
      expect(Object.getPrototypeOf(app.get('echo'))).to.equal(Echo.prototype);
      expect(app.get<Echo>('echo').shout('x')).to.equal('x');
    }
  });

  it('works during enhance, where a miss fails the boot', async () => {
    const config = (entry) => ({ classes: [Echo], enhance: [(app) => void app.weave(entry)] });
    expect((await start(config(tag('a')))).get(Echo).say('x')).to.equal('a(x)');
    expect((await bootFault(config(tag('a', { around: 'bean(none)' })))).code).to.equal('POINTCUT_UNMATCHED');
  });

  it('is refused after close, when undo does nothing', async () => {
    const app = await start({ classes: [Echo] });
    const change = app.weave(tag('a'));
    await app.close();
    change.undo();
    expect(thrown(() => app.weave(tag('b'))).code).to.equal('APP_CLOSED');
  });
});
