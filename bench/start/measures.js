export { coldStart } from './scan.js';
export { serviceStart } from './service.js';
