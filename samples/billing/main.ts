import { createApp } from 'heddle';
import config from './heddle.config.js';
import { listen } from './server.js';

const app = await createApp(config);
const { server } = await listen(app);

if (app.env === 'development') {
  const token = server.jwt.sign({ sub: 'ann', tenant: 'acme', roles: ['accountant'] }, { expiresIn: '1d' });
  server.log.info({ token }, 'A token to try');
}
