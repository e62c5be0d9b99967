import { runScenario } from '../src/scenario.js';
import { describe, it } from './runner.js';

describe('a scanned app', () => {
  it('runs', () => runScenario());
});
