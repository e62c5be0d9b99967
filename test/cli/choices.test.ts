import { expect } from 'chai';
import { heddle, withConfig } from './support.js';

const CONFIG = `
  import { all } from 'heddle';
  class Sender {}
  export default {
    beans: {
      mail: { class: Sender, primary: true, order: 1, when: () => true },
      log: { class: Sender },
      sms: { class: Sender, when: ({ env }) => env === 'production' },
      hub: { factory: (one, every) => [one, every], inject: [Sender, all(Sender)] },
    },
    plugins: [{ name: 'retry', decorate: { mail: (inner) => inner } }],
    decorate: { mail: (inner) => inner },
  };`;

describe('the command, on why a bean was chosen, removed or decorated', () => {
  it('explain says it in words', async () => {
    const folder = withConfig(CONFIG);
    const [mail, hub, sms] = await Promise.all(['mail', 'hub', 'sms'].map((name) => heddle(folder, 'explain', name)));
    expect(mail.stdout).to.include(`
Why
  it exists because its "when" holds
  it is primary among the beans of its class
  it has the order 1 in lists
  it is decorated by decorate.mail of the plugin "retry"
  it is decorated, further out, by decorate.mail
`);
    expect(hub.stdout).to.include(`
Why
  argument 1 gets mail as its Sender, and not log: it is primary
  argument 2 gets all of Sender: log, mail
`);
    expect(sms.stdout).to.equal(`sms
  defined at  beans.sms

Why
  it does not exist: its "when" does not hold in development
`);
  });

  it('graph marks those beans, draws an edge to each member of a list, and has the reasons in its page', async () => {
    const folder = withConfig(CONFIG);
    const [dot, html] = await Promise.all(['dot', 'html'].map((format) => heddle(folder, 'graph', '--format', format)));
    expect(dot.stdout).to.include('n0 [label="mail\\ncomponent · singleton · primary · conditional · decorated"');
    expect(dot.stdout)
      .to.include('r0 [label="sms\\nremoved by when"')
      .and.include('n2 -> n0;')
      .and.include('n2 -> n1;');
    expect(html.stdout).to.include('and not log: it is primary').and.include('does not hold in development');
  });
});
