import { expect } from 'chai';
import { metaClass } from 'heddle';
import { runNode } from '../../support/process.js';
import { tagResult } from '../support.js';

describe('many wraps of one method', () => {
  it('leave the wraps above as they are when a lower one is undone', () => {
    class Note {
      save() {
        return '';
      }
    }
    const changes = ['a', 'b', 'c'].map((tag) => tagResult(Note, 'save', tag));
    const outermost = Reflect.get(Note.prototype, 'save');
    changes[0].undo();
    expect([new Note().save(), Reflect.get(Note.prototype, 'save')]).to.eql(['c(b())', outermost]);
  });

  it('all follow when the method beneath them stops being async', () => {
    class Note {
      save() {}
    }
    const replaced = metaClass(Note).method('save', async () => {});
    for (const tag of ['a', 'b', 'c']) tagResult(Note, 'save', tag);
    expect(metaClass(Note).getMetaMethod('save')!.async).to.equal(true);
    replaced.undo();
    expect(new Note().save()).to.equal('c(b(a(undefined)))');
  });
});

describe('an object that was changed through an open app, and dropped', () => {
  it('is collected, whatever the change, while the changes to a kept object are still undone at close', async () => {
    const code = `
      import { createApp } from 'heddle';
      const app = await createApp({});
      class Note { save() {} }
      const changes = [
        (meta) => meta.method('shout', () => {}),
        (meta) => meta.wrap('save', (original) => original),
        (meta) => meta.mixin(class { tags = [] }),
        (meta) => meta.intercept((call) => call.proceed()),
        (meta) => meta.methodMissing(/^find/, () => {}),
      ];
      const refs = changes.map((change) => {
        const note = new Note();
        change(app.metaClass(note));
        return new WeakRef(note);
      });
      const kept = new Note();
      app.metaClass(kept).method('shout', () => {});
      await new Promise((done) => setTimeout(done));
      gc();
      const alive = refs.filter((ref) => ref.deref()).length;
      await app.close();
      console.log(alive, 'shout' in kept);`;
    const { stdout, stderr } = await runNode(['--expose-gc', '--input-type=module', '-e', code]);
    expect(stdout.trim() + stderr).to.equal('0 false');
  });
});
