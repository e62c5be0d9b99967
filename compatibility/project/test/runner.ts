// The matrix replaces this file for each test runner, so that the tests beside it run under them all.
export { afterEach, beforeEach, describe, it } from 'node:test';
