import Fastify, { type FastifyReply, type FastifyRequest } from 'fastify';
import { createApp } from 'heddle';
import { fastifyHeddle, Get, Post, PublicError, serve, web, type Filter, type RouteInput } from 'heddle/web';
import { z } from 'zod';

const filters: Filter[] = [
  { controller: ['note', 'user'], actionExclude: 'list', before: ({ request }) => request?.ip === '127.0.0.1' },
  { after: async ({ reply, action }) => void reply?.header('x-action', action) },
  // @ts-expect-error -- a call need not come over HTTP
  { before: ({ request }) => request.ip },
  // @ts-expect-error -- patterns are text
  { action: /save/, before() {} },
  // @ts-expect-error -- filters do not select by URL
  { uri: '/**', before() {} },
];

const app = await createApp({ plugins: [web({ filters })] });
app.get('request') satisfies FastifyRequest;
app.get('reply') satisfies FastifyReply;
// @ts-expect-error -- the bean `request` is Fastify's
app.inRequest(() => {}, { request: 'GET /' });

await Fastify().register(fastifyHeddle, { app, rpc: { batchLimit: 10 } });
await Fastify({ http2: true }).register(fastifyHeddle, { app, rpc: false });
// @ts-expect-error -- the app is required
await Fastify().register(fastifyHeddle, {});

// @ts-expect-error -- the code comes first
export const error = new PublicError('No such note.');

const byZod = { params: z.object({ id: z.coerce.number() }), status: 201 };
const byJson = {
  query: { type: 'object', properties: { max: { type: 'integer', default: 10 }, sort: { enum: ['id', 'title'] } } },
  body: {
    type: 'object',
    required: ['tags'],
    properties: { tags: { type: 'array', items: { type: 'string' } }, due: { type: ['string', 'null'] } },
  },
} as const;

export class NoteController {
  @Get('/')
  list() {}

  @Get('/:id')
  unchecked({ params, body, headers }: RouteInput) {
    params.id satisfies string;
    headers.authorization satisfies string | undefined;
    // @ts-expect-error -- nothing has checked the body
    return body.title;
  }

  @Post('/:id', byZod)
  zod({ params }: RouteInput<typeof byZod>) {
    params.id satisfies number;
    // @ts-expect-error -- the schema has no such key
    return params.name;
  }

  @Post('/', byJson)
  json({ query, body }: RouteInput<typeof byJson>) {
    query satisfies { max: number; sort?: 'id' | 'title' };
    body satisfies { tags: string[]; due?: string | null };
    // @ts-expect-error -- it is not required
    body.due satisfies string | null;
  }

  @Post('/field', byZod)
  field = ({ params }: RouteInput<typeof byZod>) => params.id;

  // @ts-expect-error -- the route does not check what the action counts on
  @Post('/other', byJson)
  mismatched(_input: RouteInput<typeof byZod>) {}

  // @ts-expect-error -- an action gets one argument, the input
  @Get('/:id')
  positional(_id: string) {}

  // @ts-expect-error -- "not found" would be answered with 204
  @Get('/')
  async found() {
    return [1].find((n) => n > 1);
  }

  @Get('/')
  foundOrNull() {
    return [1].find((n) => n > 1) ?? null;
  }

  @Get('/')
  next(): number | void {
    return [1].pop();
  }

  @Get('/')
  untyped({ body }: RouteInput) {
    return JSON.parse(String(body));
  }

  @Get('/')
  async nothing() {
    return undefined;
  }

  @Post('/:id')
  async missingOrDone({ params }: RouteInput) {
    if (params.id === '0') return null;
    return undefined;
  }

  // @ts-expect-error -- a field's "not found" would be answered with 204 too
  @Get('/')
  foundByField = () => [1].find((n) => n > 1);

  // @ts-expect-error -- the option is "query"
  @Get('/', { status: 200, querystring: {} })
  misspelt() {}
}

const invoice = z.object({ id: z.number(), tags: z.array(z.string()) });
const shown = { headers: z.object({ 'x-page': z.coerce.number() }), response: invoice };
const byStatus = { response: { 200: invoice, 204: z.void(), '4xx': z.object({ reason: z.string() }) } };
const dated = {
  response: { type: 'object', required: ['at'], properties: { at: { type: 'string', format: 'date-time' } } },
} as const;

export class InvoiceController {
  reply!: FastifyReply;

  @Get('/', shown)
  async show({ headers }: RouteInput<typeof shown>) {
    headers['x-page'] satisfies number;
    headers.authorization satisfies string | undefined;
    return headers['x-page'] > 1 ? null : { id: 1, tags: ['a'] as readonly string[], secret: 's' };
  }

  @Get('/', shown)
  redirect() {
    return this.reply.redirect('/');
  }

  // @ts-expect-error -- the id is a number
  @Get('/', shown)
  async wrong() {
    return { id: '1', tags: [] };
  }

  // @ts-expect-error -- it promises a body
  @Get('/', shown)
  silent() {}

  @Get('/', byStatus)
  refused() {
    return { reason: 'late' };
  }

  @Get('/', byStatus)
  async empty() {}

  // @ts-expect-error -- no status has such a body
  @Get('/', byStatus)
  neither = () => ({ id: 1 });

  @Get('/', { response: { 404: invoice } })
  anySuccess() {
    return 1;
  }

  @Get('/', dated)
  withDate() {
    return { at: new Date() };
  }

  // @ts-expect-error -- "at" is required
  @Get('/', dated)
  withoutDate() {
    return {};
  }
}

web({ errorBody: ({ statusCode, message }, _error, request) => ({ statusCode, message, id: request.id }) });
// @ts-expect-error -- it is a function
web({ errorBody: {} });

export abstract class CrudController<Item> {
  abstract find(id: string): Promise<Item | null>;

  @Get('/:id')
  show({ params }: RouteInput) {
    return this.find(params.id!);
  }

  @Get('/first')
  first = () => this.find('1');
}

(await serve(app, { port: 0, signals: ['SIGTERM'], setup: (server) => server.get('/', () => 1) })).url satisfies string;
// @ts-expect-error -- the port is required
await serve(app, {});
