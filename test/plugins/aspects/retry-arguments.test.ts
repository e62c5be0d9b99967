import { EventEmitter } from 'node:events';
import { PassThrough, Readable, Stream } from 'node:stream';
import { text } from 'node:stream/consumers';
import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import { CircuitBreaker, Retryable, Timeout } from 'heddle/aspects';
import { rejection, warningsDuring } from '../../support/errors.js';
import { beanOf, never, outcomeOf, serviceWith, turn } from './support.js';

/** Runs a method that does `work` and fails, and gives the number of attempts and the warnings. */
async function attemptsWith(argument, work = (_argument): unknown => undefined, ...decorators) {
  let attempts = 0;
  const body = async (given) => {
    attempts++;
    await work(given);
    throw new Error('busy');
  };
  const bean = await beanOf(serviceWith([Retryable({ delay: 0 }), ...decorators], body));
  let outcome;
  const warnings = await warningsDuring(async () => (outcome = await outcomeOf(bean.run(argument))));
  return [outcome, attempts, ...warnings.map(({ code }) => code)].join();
}

const [RETRIED, NOT_RETRIED] = ['busy,3', 'busy,1,CALL_NOT_RETRIED'];
const stream = () => Readable.from(['warp', 'weft']);
const webStream = () => new Blob(['warp']).stream();
const post = () => new Request('http://127.0.0.1/', { method: 'POST', body: 'warp' });

describe('@Retryable, with an argument that can be read once', () => {
  const KINDS: Record<string, [() => unknown, (value) => unknown]> = {
    'a Node stream': [stream, text],
    'a Node stream that was read in part': [stream, (value) => value.iterator({ destroyOnReturn: false }).next()],
    'a Node stream that was destroyed': [stream, (value) => value.destroy()],
    'a Node stream that was piped': [() => new PassThrough(), (value) => value.pipe(new PassThrough())],
    'a stream of the old kind': [() => Object.assign(new Stream(), { readable: true }), () => {}],
    'a web stream': [webStream, text],
    'a web stream that was locked': [webStream, (value) => value.getReader()],
    "a web stream's reader": [() => webStream().getReader(), (value) => value.read()],
    'a TransformStream': [() => new TransformStream(), (value) => value.readable.cancel()],
    'a Request': [post, (value) => value.text()],
    'a Response': [() => new Response('warp'), (value) => value.text()],
    'an iterator': [() => new Set([1]).values(), (value) => [...value]],
    'a generator of another realm': [() => runInNewContext('(function* () { yield 1; })()'), (value) => [...value]],
    'an async generator': [() => runInNewContext('(async function* () { yield "a"; })()'), text],
  };
  for (const [name, [make, read]] of Object.entries(KINDS)) {
    it(`does not send ${name} again`, async () => expect(await attemptsWith(make(), read)).to.equal(NOT_RETRIED));
  }

  it('finds it at any depth of objects and collections', async () => {
    class Part {
      constructor(readonly content) {}
    }
    const holders = [
      (body) => ({ body }),
      (body) => new Part([new Part(body)]),
      (body) => [...Array.from({ length: 500 }, () => ({})), new Set([body])],
      runInNewContext('(body) => ({ files: new Map([["a", body]]) })'),
    ];
    for (const hold of holders) {
      const body = stream();
      expect(await attemptsWith(hold(body), () => text(body))).to.equal(NOT_RETRIED);
    }
  });

  it('retries while a stream is untouched, unless the attempt has timed out and may yet read it', async () => {
    for (const make of [stream, webStream, post]) expect(await attemptsWith({ body: make() })).to.equal(RETRIED);
    expect(await attemptsWith(stream(), never, Timeout(1))).to.equal('CALL_TIMEOUT,1,CALL_NOT_RETRIED');
  });

  it('does not retry if the failed attempt begins to read during the wait', async () => {
    let attempts = 0;
    const body = async (given) => {
      void turn().then(() => given.resume());
      throw new Error(`attempt ${++attempts}`);
    };
    const bean = await beanOf(serviceWith([Retryable({ delay: () => 20 })], body));
    await warningsDuring(async () => expect(await outcomeOf(bean.run(stream()))).to.equal('attempt 1'));
  });

  it('looks at only a few parts of a wide argument before a call that succeeds', async () => {
    let looks = 0;
    const getOwnPropertyDescriptor = (target, key) => (looks++, Reflect.getOwnPropertyDescriptor(target, key));
    const wide = new Proxy({ ...Array.from({ length: 5000 }, () => 0) }, { getOwnPropertyDescriptor });
    await (await beanOf(serviceWith([Retryable()], async () => {}))).run(wide);
    expect(looks).to.be.below(100);
  });

  it('retries with what can be read again, was read before the call, or belongs to a client', async () => {
    const [parsed, socket, revoked] = [stream(), new PassThrough().resume(), Proxy.revocable({}, {})];
    await text(parsed);
    revoked.revoke();
    const cycle: any = {
      next() {},
      readable: true,
      data: [Buffer.from('a'), new Blob(['a']), new Map(), new FormData()],
    };
    cycle.self = cycle;
    const client = Object.assign(new EventEmitter(), { socket });
    for (const value of [cycle, { request: { raw: parsed } }, { client }, new Response(null), revoked.proxy, stream]) {
      expect(await attemptsWith([value])).to.equal(RETRIED);
    }
  });
});

describe('an abort', () => {
  const abort = () => AbortSignal.abort().reason;
  const always = { on: () => true };

  async function attemptsOn(error, options, ...args) {
    let attempts = 0;
    const bean = await beanOf(
      serviceWith([Retryable({ delay: 0, ...options })], async () => Promise.reject((attempts++, error))),
    );
    expect(await rejection(bean.run(...args))).to.equal(error);
    return attempts;
  }

  it('is retried only if a function in "on" asks for it', async () => {
    const attempts = [];
    for (const options of [always, { on: () => false }, { on: DOMException }, {}]) {
      attempts.push(await attemptsOn(abort(), options, new AbortController().signal));
    }
    expect(attempts).to.deep.equal([3, 1, 1, 1]);
  });

  it('is not retried once a signal among the arguments has aborted', async () => {
    const controller = new AbortController();
    const { signal } = controller;
    const request = new Request('http://127.0.0.1/', { signal });
    controller.abort();
    for (const argument of [signal, { options: { signal } }, controller, request]) {
      expect(await attemptsOn(abort(), always, argument)).to.equal(1);
    }
  });

  it('is known by the reason of that signal, whatever it is', async () => {
    for (const reason of [new Error('left'), 'left', new DOMException('late', 'TimeoutError')]) {
      const signal = AbortSignal.abort(reason);
      expect(await attemptsOn(reason, {}, signal)).to.equal(1);
      expect(await attemptsOn(new Error('failed', { cause: reason }), {}, signal)).to.equal(1);
      expect(await attemptsOn(new Error('unrelated'), {}, signal)).to.equal(3);
    }
  });

  it('reaches its caller as it is when the app closes', async () => {
    const body = async function () {
      await this.heddleApp.close();
      throw abort();
    };
    const bean = await beanOf(serviceWith([Retryable(always)], body));
    expect((await rejection(bean.run())).name).to.equal('AbortError');
  });

  it('opens a circuit by the same rule', async () => {
    const bean = await beanOf(
      serviceWith([CircuitBreaker({ minimumCalls: 1, ...always })], () => Promise.reject(abort())),
    );
    const names = [];
    for (const signal of [AbortSignal.abort(), undefined, undefined]) {
      names.push((await rejection((async () => bean.run(signal))())).name);
    }
    expect(names).to.deep.equal(['AbortError', 'AbortError', 'HeddleError']);
  });
});
