import { expect } from 'chai';
import { createApp } from 'heddle';
import { rejection } from '../../support/errors.js';

function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}

describe('a request that is still running when its app has closed', () => {
  async function boot() {
    class Notes {
      save() {
        return 'bare';
      }
      list() {
        return 'listed';
      }
    }
    class Invoice {
      save() {}
    }
    const advice = [{ around: 'execution(* save(..))', run: () => 'advised' }];
    const app = await createApp({ classes: [Notes], weaveClasses: [Invoice], advice });
    return { app, Notes, notes: app.get(Notes), invoice: new Invoice() };
  }

  it('gets APP_CLOSED from a method that had any advice, while other callers run it bare', async () => {
    const { app, notes, invoice } = await boot();
    const { open, opened } = gate();
    const inRequest = (call) => app.inRequest(() => opened.then(call));
    const refused = [() => notes.save(), () => invoice.save()].map((call) => rejection(inRequest(call)));
    const listed = inRequest(() => notes.list());
    await app.close();
    expect(notes.save()).to.equal('bare');
    open();
    expect((await Promise.all(refused)).map(({ code }) => code)).to.deep.equal(['APP_CLOSED', 'APP_CLOSED']);
    expect(await listed).to.equal('listed');
  });

  it('does so for its late work too, and the beans get their classes back when that has ended', async () => {
    const { app, Notes, notes } = await boot();
    const { open, opened } = gate();
    let work!: Promise<any>;
    await app.inRequest(
      async () => void (work = rejection(opened.then(() => notes.save()))),
      {},
      { lateWork: () => work },
    );
    await app.close();
    open();
    expect((await work).code).to.equal('APP_CLOSED');
    await new Promise((resolve) => setImmediate(resolve));
    expect(Object.getPrototypeOf(notes)).to.equal(Notes.prototype);
  });
});
