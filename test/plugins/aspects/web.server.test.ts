import { expect } from 'chai';
import { Controller, Service } from 'heddle';
import { aspects, Retryable, Secured, Timeout, Validated } from 'heddle/aspects';
import { Get, Post, serve, web } from 'heddle/web';
import { z } from 'zod';
import { start } from '../../support/apps.js';

@Service
class NoteService {
  static expose = ['add'];

  @Validated(z.object({ title: z.string().trim() }))
  @Secured('editor')
  async add(note, asAdmin = false) {
    return { ...note, asAdmin };
  }
}

@Controller
class NoteController {
  noteService;

  @Post('/notes')
  add({ body }) {
    return this.noteService.add(body);
  }
}

describe('the guards beside the web plugin', () => {
  let server;
  beforeEach(async () => {
    const authorize = (_call, role, app) => app.get('request').headers.role === role;
    const app = await start({ classes: [NoteService, NoteController], plugins: [web(), aspects({ authorize })] });
    const setup = (fastify) => fastify.post('/own', ({ body }) => app.get(NoteService).add(body));
    ({ server } = await serve(app, { port: 0, setup }));
  });
  afterEach(() => server.close());

  const post = (url, role, body) => server.inject({ method: 'POST', url, headers: { role }, body });
  const rpc = async (role, ...params) =>
    (await post('/rpc', role, { jsonrpc: '2.0', method: 'noteService.add', params, id: 1 })).json();

  it('answer a route with 403, before they would answer 400', async () => {
    for (const url of ['/notes', '/own']) {
      const answers = [await post(url, 'guest', {}), await post(url, 'editor', {})];
      expect(answers.map(({ statusCode }) => statusCode)).to.deep.equal([403, 400]);
    }
    expect((await post('/notes', 'editor', {})).json().issues[0].path).to.deep.equal([0, 'title']);
    expect((await post('/notes', 'guest', {})).body).not.to.include('NoteService');
  });

  it("answer JSON-RPC with its codes, and pass on the schema's output", async () => {
    expect((await rpc('guest', { title: 'a' })).error).to.deep.equal({ code: -32003, message: 'Access denied' });
    const { error } = await rpc('editor', { title: 1 });
    expect([error.code, error.data.issues[0].path]).to.deep.equal([-32602, [0, 'title']]);
    expect((await rpc('editor', { title: ' a ', id: 7 })).result).to.deep.equal({ title: 'a', asAdmin: false });
  });

  it('let no remote argument pass that has no schema', async () => {
    expect((await rpc('editor', { title: 'a' }, true)).error.code).to.equal(-32602);
  });
});

describe('@Retryable on an action', () => {
  it("is not stopped by the streams of the action's request", async () => {
    let attempts = 0;
    const hangsOnce = () => new Promise((resolve) => ++attempts % 2 === 0 && resolve({ attempts }));
    @Controller
    @Retryable({ delay: 0 })
    @Timeout(20)
    class QuoteController {
      @Get('/')
      async read(_context) {
        return hangsOnce();
      }
      @Post('/')
      async write(_context) {
        return hangsOnce();
      }
    }
    const app = await start({ classes: [QuoteController], plugins: [web(), aspects()] });
    const { server } = await serve(app, { port: 0, host: '127.0.0.1' });
    const ask = async (init?) => (await fetch(server.listeningOrigin, init)).json();
    try {
      const post = { method: 'POST', body: '{}', headers: { 'content-type': 'application/json' } };
      expect([await ask(), await ask(post)]).to.deep.equal([{ attempts: 2 }, { attempts: 4 }]);
    } finally {
      await server.close();
    }
  });
});
