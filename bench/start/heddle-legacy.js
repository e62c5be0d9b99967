// The same app, compiled with the kind of decorators that NestJS needs.
export { files } from './heddle.js';

export const compilerOptions = { experimentalDecorators: true };
