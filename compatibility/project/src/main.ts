import { runScenario } from './scenario.js';

void runScenario().then(() => console.log('The scenario ran.'));
