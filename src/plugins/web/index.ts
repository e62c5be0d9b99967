export { fastifyHeddle, type FastifyHeddleOptions } from './fastify.js';
export type { Filter, FilterCall } from './filters/filter.js';
export { web, type WebOptions } from './plugin.js';
export { PublicError } from './public-error.js';
export { Delete, Get, Patch, Post, Put } from './routes/decorators.js';
export { listRoutes, type RouteInfo } from './routes/list.js';
export type { RouteInput, RouteOptions } from './routes/types.js';
export { serve, type Served, type ServeOptions } from './serve.js';
