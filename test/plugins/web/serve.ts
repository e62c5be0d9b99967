import Fastify from 'fastify';
import { Controller, createApp } from 'heddle';
import { fastifyHeddle, Post, web } from 'heddle/web';

const closers: (() => Promise<unknown>)[] = [];

afterEach(async () => {
  for (const close of closers.splice(0).reverse()) await close();
});

/** Boots an app with `web()` and serves it on loopback until the test ends. `logged` gets warnings and errors. */
export async function serve({ filters, errorBody, rpc, options, first, routes, fastify, ...config }: any) {
  const app = await createApp({ ...config, plugins: [web({ filters, errorBody })] });
  closers.push(() => app.close());
  const logged: any[] = [];
  const logger = { level: 'warn', stream: { write: (line) => logged.push(JSON.parse(line)) } };
  const server = Fastify({ logger, forceCloseConnections: true, ...fastify });
  closers.push(() => server.close());
  await first?.(server, app);
  await server.register(fastifyHeddle, { app, rpc, ...options });
  await routes?.(server, app);
  const url = await server.listen({ host: '127.0.0.1', port: 0 });

  /** Posts text as it is, and anything else as JSON. */
  async function post(path, body, headers = {}) {
    const response = await fetch(url + path, {
      method: 'POST',
      body: typeof body === 'string' || body instanceof Uint8Array ? body : JSON.stringify(body),
      headers: { 'content-type': 'application/json', ...headers },
      redirect: 'manual',
    });
    const text = await response.text();
    const isJson = response.headers.get('content-type')?.startsWith('application/json');
    return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(text) : text };
  }
  return { app, server, url, port: Number(new URL(url).port), logged, post };
}

/** Serves one action at `POST /:id`. */
export async function serveAction(action, options = {}, more = {}, beanOptions = {}) {
  @Controller(beanOptions)
  class NoteController {
    reply;
    async start() {}
    @Post('/:id', options)
    act(input) {
      return action(input, this);
    }
  }
  const served = await serve({ classes: [NoteController], ...more });
  return { ...served, call: (body = {}, query = '') => served.post(`/7${query}`, body) };
}

/** A promise that the test settles. */
export function signal() {
  let give;
  const given = new Promise<any>((resolve) => (give = resolve));
  return Object.assign(given, { give });
}
