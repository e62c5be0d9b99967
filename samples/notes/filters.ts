import type { Filter } from 'heddle/web';
import { Session } from './app/security/session.js';

export const filters: Filter[] = [
  {
    name: 'signIn',
    controllerExclude: 'health',
    async before({ app, reply }) {
      if (await app.get(Session).signIn()) return true;
      reply?.code(401).header('www-authenticate', 'Bearer').send({ message: 'Sign in first.' });
      return false;
    },
  },
];
