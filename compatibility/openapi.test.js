import assert from 'node:assert/strict';
import { project, TSC_5, TSC_7 } from './support.js';

const SERVER = `
import swagger from '@fastify/swagger';
import { Controller, createApp } from 'heddle';
import { Get, Post, serve, web, type RouteInput } from 'heddle/web';
import { z } from 'zod';

const address = z.object({ city: z.string() }).meta({ id: 'Address' });
const folder = z.object({ name: z.string(), home: address.nullable(), get children() { return z.array(folder); } });
const create = { body: folder, headers: z.object({ 'x-key': z.string() }), response: folder, status: 201 };
const show = { params: z.object({ id: z.coerce.number().positive() }), response: z.object({ at: z.date() }) };

@Controller class FolderController {
  @Post('/folders', create)
  create({ body }: RouteInput<typeof create>) { return body; }

  @Get('/folders/:id', show)
  async show({ params }: RouteInput<typeof show>) { return params.id === 1 ? { at: new Date(0), secret: 's' } : null; }
}

export async function start(openapi: string) {
  const app = await createApp({ classes: [FolderController], plugins: [web()] });
  return serve(app, { port: 0, setup: (server) => server.register(swagger, { openapi: { openapi } }) });
}
`;

const WRITE = `
import { writeFileSync } from 'node:fs';
import { start } from './server.js';

const { server, close } = await start(process.argv[2]!);
writeFileSync('openapi.json', JSON.stringify(server.swagger()));
await close();
`;

const CLIENT = `
import createClient from 'openapi-fetch';
import type { paths } from './api.js';
import { start } from './server.js';

const { url, close } = await start('3.1.0');
const client = createClient<paths>({ baseUrl: url });
const params = { header: { 'x-key': 'k' } };
const body = { name: 'a', home: null, children: [{ name: 'b', home: { city: 'Oslo' }, children: [] }] };

const created = await client.POST('/folders', { params, body });
const city: string | undefined = created.data?.children[0]?.home?.city;
const shown = await client.GET('/folders/{id}', { params: { path: { id: 1 } } });
const at: string | undefined = shown.data?.at;
// @ts-expect-error -- the response does not name it
const secret = shown.data?.secret;
// @ts-expect-error -- a child is a folder too
const refused = await client.POST('/folders', { params, body: { ...body, children: [{}] } });
const status: number | undefined = refused.error?.statusCode;
console.log(city, at, secret, status);
await close();
`;

describe('a client that openapi-typescript generates', () => {
  for (const version of ['3.0.3', '3.1.0']) {
    it(`compiles, and gets what its types say, from OpenAPI ${version}`, () => {
      const { run } = project({ empty: true, files: { 'server.ts': SERVER, 'write.ts': WRITE, 'client.ts': CLIENT } });
      run(`tsx write.ts ${version} && openapi-typescript openapi.json -o api.ts`);
      const output = run(`${version === '3.1.0' ? TSC_7 : TSC_5} && node dist/client.js`);
      assert.match(output, /^Oslo 1970-01-01T00:00:00.000Z undefined 400$/m);
    });
  }
});
