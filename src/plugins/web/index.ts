export { fastifyHeddle, type FastifyHeddleOptions } from './fastify.js';
export type { Filter, FilterCall } from './filters.js';
export { web, type WebOptions } from './plugin.js';
export { PublicError } from './public-error.js';
