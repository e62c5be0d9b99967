import { runScenario } from '../src/scenario.js';
import { describe, it } from './runner.js';

void describe('a scanned app', () => {
  void it('runs', () => runScenario());
});
