import { expect } from 'chai';
import { heddle, withConfig } from './support.js';

const CONFIG = `
  import { aspects, Logged, Timeout } from 'heddle/aspects';
  import { events, On } from 'heddle/events';
  import { jobs, Scheduled } from 'heddle/jobs';
  import { Get, web } from 'heddle/web';
  class Placed {}
  class OrderController { eventBus; async mail() {} async sweep() {} list() {} }
  On(Placed)(OrderController.prototype, 'mail');
  Logged(OrderController.prototype, 'mail');
  Scheduled({ every: 1000 })(OrderController.prototype, 'sweep');
  Get('/orders')(OrderController.prototype, 'list');
  Timeout(1000)(OrderController);
  export default { classes: [OrderController], plugins: [aspects(), events(), jobs(), web()] };`;
const PLUMBING = /listenerBegins|jobBegins|warnOfPromise/g;

describe("the advice by which Heddle's own plugins work", () => {
  let run: (...args: string[]) => Promise<string>;
  before(() => {
    const folder = withConfig(CONFIG);
    run = async (...args) => {
      const { code, stdout, stderr } = await heddle(folder, ...args);
      expect(code, stderr).to.equal(0);
      return stdout;
    };
  });

  it('is left out of explain and routes, which show all other advice', async () => {
    const explained = await run('explain', 'orderController');
    expect(explained.match(/^ {4}\d\. \w+ [\w.]+/gm).map((line) => line.trim())).to.deep.equal([
      '1. around LoggedAspect.log',
      '2. around TimeoutAspect.limitTime',
      '1. around TimeoutAspect.limitTime',
    ]);
    expect(await run('routes')).to.equal('GET    /orders  orderController.list\n\n1 route.\n');
  });

  it('stays in JSON, and in the explanation of the bean that holds it', async () => {
    const json = await run('explain', 'orderController', '--json');
    expect(json.match(PLUMBING)).to.have.members(['listenerBegins', 'jobBegins', 'warnOfPromise']);
    expect(await run('explain', 'heddle.events')).to.contain('Advises\n  orderController.mail');
  });

  it("is left out of the graph, with the plugins' beans that advise nothing else", async () => {
    for (const format of ['dot', 'mermaid', 'html']) {
      const drawn = await run('graph', '--format', format);
      expect(drawn).to.contain('eventBus').and.not.match(PLUMBING);
      const own = new Set(drawn.match(/(?<=")heddle\.[a-z]\w+(?![\w…])/g));
      expect([...own], format).to.have.members(['heddle.logging', 'heddle.timeout']);
    }
  });
});
