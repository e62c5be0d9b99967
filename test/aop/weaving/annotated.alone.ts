// Run by annotated.test.ts. Each test's classes stay known to the later ones.
import { expect } from 'chai';
import { annotation, inspectApp, Service, type AppConfig } from 'heddle';
import { aspects, Cacheable, Secured } from 'heddle/aspects';
import { start } from '../../support/apps.js';
import { bootFaults, rejection, thrown, warningsDuring } from '../../support/errors.js';

let roles: string[];
let checks: number;
beforeEach(() => void ([roles, checks] = [[], 0]));

const authorize = (_call: unknown, role: unknown) => ++checks > 0 && roles.includes(role as string);
const config = (more: AppConfig = {}): AppConfig => ({
  weaveClasses: ['annotated'],
  plugins: [aspects({ authorize })],
  ...more,
});
function load() {
  class Notes {
    @Secured('admin') purge() {
      return 'purged';
    }
    @Secured('admin') async archive() {
      return 'archived';
    }
  }
  return Notes;
}

describe("weaveClasses: ['annotated']", () => {
  it('guards an older instance and a kept reference, once for each call', async () => {
    const notes = new (load())();
    const kept = notes.purge.bind(notes);
    await start(config());
    expect(thrown(kept).code).to.equal('ACCESS_DENIED');
    expect(thrown(() => notes.purge()).code).to.equal('ACCESS_DENIED');
    roles = ['admin'];
    expect([notes.purge(), kept(), checks]).to.eql(['purged', 'purged', 4]);
  });

  it('guards each new load of a class from its first call, without a warning', async () => {
    await start(config());
    const warnings = await warningsDuring(async () => {
      expect(thrown(() => new (load())().purge()).code).to.equal('ACCESS_DENIED');
      expect((await rejection(new (load())().archive())).code).to.equal('ACCESS_DENIED');
      roles = ['admin'];
      expect([await new (load())().archive(), checks]).to.eql(['archived', 3]);
    });
    expect(warnings).to.eql([]);
  });

  it('guards a detached method, and by pointcut one without an annotation, before any other call', async () => {
    const loadTable = () => {
      class Table {
        @Secured('admin') purge() {}
        drop() {}
      }
      return Table;
    };
    const older = new (loadTable())();
    await start(config({ annotate: [{ on: 'execution(* Table.drop(..))', with: [Secured('admin')] }] }));
    const [First, Second] = [loadTable(), loadTable()];
    await Promise.resolve();
    const { purge } = new First();
    for (const call of [() => older.drop(), purge, () => new Second().drop()])
      expect(thrown(call).code).to.equal('ACCESS_DENIED');
  });

  it("leaves a bean's own class unwoven", async () => {
    @Service
    class MailService {
      @Secured('admin') send() {}
    }
    expect((await start(config({ classes: [MailService] }))).wovenClasses).to.not.include(MailService);
  });

  it('gives the first call of a late class its other advice too', async () => {
    await start(config());
    let loads = 0;
    class Rates {
      @Cacheable({ key: () => 'all' }) all() {
        return ++loads;
      }
    }
    expect([new Rates().all(), new Rates().all()]).to.eql([1, 1]);
  });

  it('guards a late class by its class annotation, and its statics', async () => {
    await start(config());
    @Secured('admin')
    class Vault {
      open() {}
    }
    class Tools {
      @Secured('admin') static wipe() {}
    }
    expect(thrown(() => new Vault().open()).code).to.equal('ACCESS_DENIED');
    expect(thrown(() => Tools.wipe()).code).to.equal('ACCESS_DENIED');
  });

  it('runs the guard once for a subclass and its superclass, whichever is called first', async () => {
    await start(config());
    for (const isBaseFirst of [true, false]) {
      const Base = load();
      class Sub extends Base {
        @Secured('editor') override purge() {
          return super.purge();
        }
      }
      [roles, checks] = [['admin', 'editor'], 0];
      const [first, second] = isBaseFirst ? [Base, Sub] : [Sub, Base];
      const warnings = await warningsDuring(() => [first, second, first].map((type) => new type().purge()));
      expect([checks, warnings]).to.eql([3, []]);
      roles = ['admin'];
      expect(thrown(() => new Sub().purge()).code).to.equal('ACCESS_DENIED');
    }
  });

  it("advises a bean once, and guards another instance of the bean's class", async () => {
    @Service
    class NoteService extends load() {}
    const app = await start(config({ classes: [NoteService] }));
    expect(app.wovenClasses).to.not.include(NoteService);
    expect(thrown(() => new NoteService().purge()).code).to.equal('ACCESS_DENIED');
    roles = ['admin'];
    expect([app.get(NoteService).purge(), checks]).to.eql(['purged', 2]);
  });

  it('refuses after close, until the next app', async () => {
    const app = await start(config());
    const notes = new (load())();
    roles = ['admin'];
    notes.purge();
    await app.close();
    expect(thrown(() => notes.purge()).code).to.equal('APP_CLOSED');
    await start(config());
    expect(notes.purge()).to.equal('purged');
  });

  it('shows the classes to rules and inspections', async () => {
    @Secured('admin')
    class Ledger {
      erase() {}
    }
    const rules = [{ name: 'nothing erases', never: 'execution(* erase(..))' }];
    const { faults, wovenClasses } = await inspectApp(config({ rules }));
    expect(faults.map(({ code }) => code)).to.eql(['RULE_BROKEN']);
    expect(wovenClasses.map(({ type }) => type)).to.include(Ledger);
  });

  it('never runs a late method whose annotation meets no advice, and fails each boot until it is loaded anew', async () => {
    const Audited = annotation('Audited', { enforced: true });
    const app = await start(config());
    let Books;
    await warningsDuring(() => {
      Books = load();
      Audited(Books.prototype, 'purge');
      for (let i = 0; i < 2; i++) expect(thrown(() => new Books().purge()).code).to.equal('ANNOTATION_UNADVISED');
    });
    await app.close();
    expect((await bootFaults(config())).map(({ code }) => code)).to.include('ANNOTATION_UNADVISED');

    const Mended = load();
    Secured('admin')(Mended.prototype, 'purge');
    await start(config());
    expect(thrown(() => new Mended().purge()).code).to.equal('ACCESS_DENIED');
    expect(thrown(() => new Books().purge()).code).to.equal('APP_CLOSED');
  });
});
