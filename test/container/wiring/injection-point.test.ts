import { expect } from 'chai';
import { all, InjectionPoint } from 'heddle';
import { start } from '../../support/apps.js';
import { bootFault } from '../../support/errors.js';
import { OFTEN } from '../support.js';

class Log {
  constructor(readonly point: InjectionPoint) {}
}
class Job {
  log;
  constructor(readonly given?: Log) {}
}

describe('an InjectionPoint', () => {
  for (const [form, made] of Object.entries({
    factory: { factory: (point) => new Log(point), type: Log },
    class: { class: Log },
  })) {
    it(`tells a prototype's ${form} whom each instance is for, however often`, async () => {
      const app = await start({
        beans: {
          log: { ...made, scope: 'prototype', inject: [InjectionPoint] },
          job: { class: Job, scope: 'prototype', inject: ['log'] },
          listing: { factory: (logs) => logs, inject: [all(Log)] },
        },
      });
      for (let round = 0; round < OFTEN; round++) {
        const job = app.get(Job);
        const logs = [job.log, job.given, app.autowire(new Job()).log, app.get(Log), app.get<Log[]>('listing')[0]];
        expect(logs.map(({ point }) => [point.beanName, point.type, point.field])).to.deep.equal([
          ['job', Job, 'log'],
          ['job', Job, undefined],
          [undefined, Job, 'log'],
          [undefined, undefined, undefined],
          ['listing', undefined, undefined],
        ]);
      }
    });
  }

  it('passes through a decorator', async () => {
    const app = await start({
      beans: { log: { class: Log, scope: 'prototype', inject: [InjectionPoint] }, job: { class: Job, inject: [] } },
      decorate: { log: ({ point }) => `${point.beanName}.${point.field}` },
    });
    expect(app.get(Job).log).to.equal('job.log');
  });

  it('is refused to a bean that is shared', async () => {
    const fault = await bootFault({ beans: { log: { class: Log, inject: [InjectionPoint] } } });
    expect([fault.code, fault.hint]).to.deep.equal([
      'INVALID_CONFIG',
      'Only a class or factory with { scope: "prototype" } is.',
    ]);
  });
});
