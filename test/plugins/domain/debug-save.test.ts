import { expect } from 'chai';
import { Domain } from 'heddle';
import { debugSave, Entity, Field, persistence } from 'heddle/domain';
import { start } from '../../support/apps.js';
import { rejection, thrown } from '../../support/errors.js';

@Domain
class Note extends Entity {
  @Field({ type: String, blank: false }) title!: string;
  @Field({ type: Date, nullable: true }) due!: Date | null;
}

@Domain
class Foreign {
  errors;
  constructor(readonly behave = () => {}) {}
  save(...args) {
    return this.behave(...args);
  }
}

@Domain
class Unsaveable {}

describe('debugSave()', () => {
  let app;
  let lines: string[];
  beforeEach(async () => {
    lines = [];
    const plugins = [debugSave({ log: (line) => lines.push(line) }), persistence()];
    app = await start({ classes: [Note, Foreign, Unsaveable], env: 'test', plugins });
  });

  it('logs the class, then each field, code and rejected value, one line each', async () => {
    expect(await Note.build({ title: '', due: 'next\nweek' }).debugSave()).to.equal(null);
    expect(lines).to.deep.equal([
      'Note was not saved:',
      "  title: blank, rejected value ''",
      "  due: typeMismatch, rejected value 'next\\nweek'",
    ]);
  });

  it('saves a valid object in silence', async () => {
    const note = Note.build({ title: 'a' });
    expect([await note.debugSave(), await Note.count(), lines]).to.deep.equal([note, 1, []]);
  });

  it('passes options on, and logs before it throws', async () => {
    expect((await rejection(Note.build().debugSave({ failOnError: true }))).code).to.equal('VALIDATION_FAILED');
    expect(lines).to.deep.equal(['Note was not saved:', '  title: nullable, rejected value null']);
  });

  it("serves another ORM's class, and stays synchronous if its save is", () => {
    expect(new Foreign((value) => value).debugSave(0)).to.equal(0);
    expect(new Foreign().debugSave()).to.equal(undefined);
    expect(lines).to.deep.equal([]);
    const errors = [{ field: 'a', code: 'b', rejectedValue: 1 }, new Error('other')];
    expect(Object.assign(new Foreign(() => false), { errors }).debugSave()).to.equal(false);
    expect(thrown(() => new Foreign(() => expect.fail('disk full')).debugSave()).message).to.equal('disk full');
    expect(lines.join('|')).to.equal(
      'Foreign was not saved:|  a: b, rejected value 1|  other|Foreign was not saved:|  disk full',
    );
  });

  it("outlasts another app that has it too, and leaves a class's own alone", async () => {
    @Domain
    class Own extends Foreign {
      debugSave() {
        return 'its own';
      }
    }
    await start({ classes: [Foreign, Own], plugins: [debugSave()] });
    await app.close();
    expect([new Foreign(() => 'saved').debugSave(), new Own().debugSave()]).to.deep.equal(['saved', 'its own']);
  });

  it('is only on classes that have a save, and only while the app is open', async () => {
    expect(new Unsaveable().debugSave).to.equal(undefined);
    await app.close();
    expect([new Foreign().debugSave, Note.build().debugSave]).to.deep.equal([undefined, undefined]);
  });
});
