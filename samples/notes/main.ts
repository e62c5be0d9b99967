import { createApp } from 'heddle';
import { serve } from 'heddle/web';
import config from './heddle.config.js';

const app = await createApp(config);
const port = Number(process.env.PORT ?? 3000);
const { url } = await serve(app, { port, signals: true, fastify: { logger: { level: 'warn' } } });

console.log(`Notes is listening on ${url}`);
if (app.env === 'development') console.log(`Try: curl -H 'Authorization: Bearer ann-token' ${url}/projects/1/notes`);
