import swagger from '@fastify/swagger';
import { Validator } from '@seriousme/openapi-schema-validator';
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { Ajv } from 'ajv';
import { expect } from 'chai';
import { Delete, Get, Post, PublicError } from 'heddle/web';
import * as v from 'valibot';
import { z } from 'zod';
import { serve, serveAction } from './serve.js';

const address = z.object({ city: z.string().meta({ examples: ['Oslo'] }) }).meta({ id: 'Address' });
const tree = z.object({
  size: z.number().positive(),
  home: address.nullable(),
  note: z.union([z.number(), z.string().meta({ examples: ['a'] })]).optional(),
  place: z.tuple([z.number(), z.string()]).optional(),
  counts: z.record(z.string(), z.int().positive()).optional(),
  get children() {
    return z.array(tree);
  },
});
const text = z.lazy(() => z.union([z.string(), z.array(text)]));
const otherText = z.lazy(() => z.union([z.boolean(), z.array(otherText)]));
const chain = {
  $id: 'Chain',
  type: 'object',
  properties: { next: { $ref: '#' }, n: { $ref: '#/$defs/n' } },
  $defs: { n: { type: 'number' } },
};

class TreeController {
  reply;
  @Post('/trees', { body: tree, response: { 201: tree, 409: z.object({ reason: z.string() }) }, status: 201 })
  plant({ body }) {
    if (body.size === 2) throw new PublicError(409, 'Taken.', { by: 1 });
    return body.size === 3 ? (this.reply.code(409), { reason: 'late' }) : { ...body, secret: 's' };
  }
  @Get('/trees/:id/:part?', {
    params: z.object({ id: z.coerce.number() }),
    query: z.object({ page: z.string().optional() }).meta({ id: 'Paging' }),
    headers: z.object({ 'x-key': z.string().optional() }),
    response: z.object({ at: z.date(), home: address }),
  })
  show({ params }) {
    return params.id === 1 ? { at: new Date(), home: { city: 'Oslo' } } : null;
  }
  @Post('/texts', { body: z.object({ text }), response: z.object({ text: otherText }) })
  write() {
    return { text: [[true]] };
  }
  @Post('/chains', { body: chain, response: chain, query: toStandardJsonSchema(v.object({})) })
  link({ body }) {
    return body;
  }
  @Delete('/trees', { status: 204 })
  fell() {}
  @Post('/plain')
  plain() {}
  @Get('/events')
  async *events() {}
}

async function documented(options, more = {}) {
  const first = (server) => server.register(swagger, options);
  const { server } = await serve({ classes: [TreeController], first, ...more });
  return { server, document: JSON.parse(JSON.stringify(server.swagger())) };
}

describe('the OpenAPI document', () => {
  for (const openapi of ['3.0.3', '3.1.0']) {
    it(`is valid as ${openapi}, and its references resolve`, async () => {
      const { document } = await documented({ openapi: { openapi } });
      const validator = new Validator();
      expect(await validator.validate(document)).to.deep.equal({ valid: true });
      const { paths }: any = validator.resolveRefs();
      const sent = paths['/trees'].post.requestBody.content['application/json'].schema;
      expect(sent.properties.children.items.properties.children.items.required).to.include('size');
      const { parameters } = paths['/trees/{id}/{part}'].get;
      expect(parameters.map(({ name }) => name)).to.have.members(['page', 'id', 'part', 'x-key']);
    });
  }

  it('describes each answer that the server gives, and what it refuses', async () => {
    const { server, document } = await documented({ openapi: { openapi: '3.1.0' } });

    const fits = (schema, value) => {
      const whole = {
        type: 'object',
        required: ['value'],
        properties: { value: schema },
        $defs: document.components.schemas,
      };
      const local = JSON.stringify(whole, (key, each) => (key === 'example' ? undefined : each));
      return new Ajv({ strict: false, validateFormats: false }).validate(
        JSON.parse(local.replaceAll('components/schemas', '$defs')),
        { value },
      );
    };
    const seed = { size: 1, home: { city: 'Oslo' }, children: [{ size: 1, home: null, children: [] }] };
    for (const [method, path, url, body, status] of [
      ['post', '/trees', '/trees', seed, 201],
      ['post', '/trees', '/trees', { ...seed, size: 0 }, 400],
      ['post', '/trees', '/trees', { ...seed, children: [{}] }, 400],
      ['post', '/trees', '/trees', { ...seed, size: 2 }, 409],
      ['post', '/trees', '/trees', { ...seed, size: 3 }, 409],
      ['get', '/trees/{id}/{part}', '/trees/1/a', undefined, 200],
      ['get', '/trees/{id}/{part}', '/trees/2/a', undefined, 404],
      ['post', '/texts', '/texts', { text: [['a']] }, 200],
      ['post', '/chains', '/chains', { next: { n: 1 } }, 200],
      ['post', '/chains', '/chains', { next: { n: 'a' } }, 400],
      ['delete', '/trees', '/trees', undefined, 204],
      ['post', '/plain', '/plain', undefined, 204],
    ]) {
      const answer = await server.inject({ method, url, body });
      expect(answer.statusCode).to.equal(status);
      const { requestBody, responses } = document.paths[path][method];
      if (body) expect(fits(requestBody.content['application/json'].schema, body)).to.equal(status !== 400);
      const { content } = responses[status] ?? responses['4XX'];
      if (status === 204) expect(content).to.equal(undefined);
      else
        expect([answer.json(), 7].map((each) => fits(content['application/json'].schema, each))).to.eql([true, false]);
    }
    expect(document.paths['/trees'].post.responses).to.have.keys('201', '400', '409', '4XX', '5XX');
    expect(document.paths['/events'].get.responses[200].content).to.have.keys('text/event-stream');
  });

  it('does not promise the default body of an error if the app has its own', async () => {
    for (const more of [{ errorBody: () => 1 }, { routes: (server) => server.setErrorHandler(() => 1) }]) {
      const { document } = await documented({ openapi: {} }, more);
      const { schema } = document.paths['/plain'].post.responses['4XX'].content['application/json'];
      expect(schema).to.deep.equal({ description: 'Client error' });
    }
  });

  it("goes through swagger's transform, and names its components by refResolver", async () => {
    const transform = ({ schema, url }) => ({ schema: { ...schema, tags: Object.keys(schema) }, url });
    const refResolver = { buildLocalReference: ({ $id }) => $id.replace('heddle.', '') };
    const { document } = await documented({ openapi: {}, transform, refResolver });
    expect(document.paths['/chains'].post.tags).to.include.members(['body', 'querystring', 'response']);
    expect(document.components.schemas).to.include.keys('Address', 'ErrorAnswer');
  });

  it('lists a query under its other name, and a schema that a hook adds', async () => {
    const first = async (server) => {
      await server.register(swagger, { openapi: {} });
      server.addHook(
        'onRoute',
        ({ schema }) => void (schema.headers = { type: 'object', properties: { b: { type: 'string' } } }),
      );
    };
    const schema = { query: { type: 'object', properties: { a: { type: 'string' } } } };
    const options = { headers: z.object({ c: z.string() }), route: { schema } };
    const { server } = await serveAction(() => 1, options, { first });
    const { parameters } = server.swagger().paths['/{id}'].post;
    expect(parameters.map(({ name }) => name)).to.have.members(['a', 'b', 'c', 'id']);
  });

  it("shows valibot's wrapped schemas, and warns of a bare one", async () => {
    const first = (server) => server.register(swagger, { openapi: {} });
    const warnings: string[] = [];
    const logger = { ...console, debug() {}, info() {}, warn: ({ err }) => warnings.push(err.message) };
    const bare = v.object({ n: v.pipe(v.string(), v.check(Boolean)) });
    const { server } = await serveAction(() => 1, { query: toStandardJsonSchema(bare) }, { first, logger });
    expect(server.swagger().paths['/{id}'].post.parameters[0]).to.deep.include({
      name: 'n',
      schema: { type: 'string' },
    });
    expect(warnings).to.deep.equal([]);
    await serveAction(() => 1, { query: bare, response: bare }, { first, logger });
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.include('POST /:id').and.include('toStandardJsonSchema');
  });

  it('requires only the parameters that every option of a union does', async () => {
    const first = (server) => server.register(swagger, { openapi: {} });
    const options = [
      z.object({ by: z.literal('a'), a: z.string() }),
      z.object({ by: z.literal('b'), b: z.string() }).meta({ id: 'B' }),
    ] as const;
    for (const query of [z.union(options), z.discriminatedUnion('by', options)]) {
      const { server } = await serveAction(() => 1, { query }, { first });
      const [by, ...others] = server.swagger().paths['/{id}'].post.parameters.filter((each) => each.in === 'query');
      expect([by.required, by.schema.anyOf.map((each) => each.enum)]).to.deep.equal([true, [['a'], ['b']]]);
      expect(others.map(({ name, required }) => [name, required])).to.deep.equal([
        ['a', false],
        ['b', false],
      ]);
    }
  });

  it("adds no route for the document's sake, and runs no schema before a request", async () => {
    const routes: string[] = [];
    const first = async (server) => {
      await server.register(swagger, { openapi: {} });
      server.addHook('onRoute', ({ method, url }) => void routes.push(`${method} ${url}`));
    };
    let runs = 0;
    const body = z
      .object({ title: z.string() })
      .optional()
      .refine(() => ++runs);
    const { server } = await serveAction(() => 1, { body }, { first });
    expect(await new Validator().validate(JSON.parse(JSON.stringify(server.swagger())))).to.deep.equal({ valid: true });
    expect([routes, runs]).to.deep.equal([['POST /:id'], 0]);
    expect((await server.inject({ method: 'POST', url: '/1' })).statusCode).to.equal(200);
  });

  it('is valid as Swagger 2 for plain schemas', async () => {
    const first = (server) => server.register(swagger);
    const { server } = await serveAction(() => 1, { body: z.object({ title: z.string() }), status: 201 }, { first });
    const document = JSON.parse(JSON.stringify(server.swagger()));
    expect(await new Validator().validate(document)).to.deep.equal({ valid: true });
  });
});
