import { expect } from 'chai';
import { Controller, Service } from 'heddle';
import { aspects, Logged, Timeout } from 'heddle/aspects';
import { persistence, Transactional, transactionStatus } from 'heddle/domain';
import { serve, web, Get } from 'heddle/web';
import type { Knex } from 'knex';
import { start } from '../../support/apps.js';
import { warningsDuring } from '../../support/errors.js';
import { recorded } from '../../support/logs.js';

describe('the app option "logger", with a server', () => {
  it('gets what the core, the plugins and knex report, and the process gets no warning', async () => {
    @Service
    @Timeout(1000)
    class NoteService {
      notAsync() {
        return Promise.resolve();
      }
      @Logged
      @Transactional
      async save() {
        transactionStatus().afterCommit(() => Promise.reject(new Error('late')));
      }
    }
    @Controller
    class NoteController {
      @Get('/notes')
      list() {
        throw new Error('broken');
      }
    }
    const { lines, logger } = recorded();
    const warnings = await warningsDuring(async () => {
      const app = await start({
        env: 'production',
        logger,
        classes: [NoteService, NoteController],
        settings: { dataSource: { url: 'sqlite::memory:' } },
        plugins: [aspects(), persistence(), web()],
        verify: [(_app, report) => report.warn(new Error('odd') as never)],
      });
      await app.get(NoteService).notAsync();
      await app.get(NoteService).save();
      const { logger: ofKnex } = app.get<Knex>('dataSource').client;
      for (const level of ['warn', 'error', 'deprecate']) ofKnex[level](level, 'another');
      const served = await serve(app, { port: 0 });
      await fetch(`${served.url}/notes`);
      await served.close();
    });
    expect(warnings).to.deep.equal([]);
    expect(lines.map(({ level, code, msg }) => `${level} ${code ?? msg}`)).to.deep.equal([
      '50 VERIFY_FAILED',
      '40 METHOD_NOT_ASYNC',
      '50 CALLBACK_FAILED',
      '30 NoteService.save returned',
      '40 warn',
      '50 error',
      '40 deprecate is deprecated, please use another',
      '50 GET /notes failed.',
    ]);
  });
});
