import { expect } from 'chai';
import { Domain, Inject, Service } from 'heddle';
import { Entity } from 'heddle/domain';
import { startInMemory } from '../databases.js';

@Service
class MailService {}

@Service({ scope: 'prototype' })
class DraftService {}

/** The first object teaches the plugin what the class needs, and the later ones go a shorter way. */
async function firstAndLast(type, beans) {
  const app = await startInMemory([type, ...beans]);
  for (let count = 0; count < 3; count++) await type.build().save();
  const objects = await type.list();
  return [objects[0], objects[2], app];
}

describe('the services of many objects', () => {
  it('are one singleton, which is not enumerable, and is there for the load events', async () => {
    @Domain
    class Letter extends Entity {
      mailService!: MailService;
      seen = [];
      beforeLoad() {
        this.seen.push(this.mailService);
      }
    }
    const [, last, app] = await firstAndLast(Letter, [MailService]);
    expect(last.seen[0]).to.equal(app.get(MailService));
    expect(Object.keys(last)).to.deep.equal(['id', 'version', 'seen']);
  });

  it('are a new prototype bean for each', async () => {
    @Domain
    class Letter extends Entity {
      draftService!: DraftService;
    }
    const [first, last] = await firstAndLast(Letter, [DraftService]);
    expect(last.draftService).to.be.instanceOf(DraftService).and.not.equal(first.draftService);
  });

  it('are the bean that a field asks for, and not the one of its name', async () => {
    @Service
    class FaxService extends MailService {}
    @Domain
    class Letter extends Entity {
      @Inject(FaxService) mailService!: MailService;
    }
    const [, last] = await firstAndLast(Letter, [MailService, FaxService]);
    expect(last.mailService).to.be.instanceOf(FaxService);
  });
});
