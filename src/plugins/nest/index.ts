export { HeddleModule } from './module.js';
