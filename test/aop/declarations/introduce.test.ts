import { expect } from 'chai';
import { annotation, Category, Domain, inspectApp, Package, Use } from 'heddle';
import { start } from '../../support/apps.js';
import { bootFault, thrown } from '../../support/errors.js';

class Described {
  describe() {
    return `a ${this.constructor.name}`;
  }
}

function classes(): any {
  @Domain
  class Book {}
  @Package('billing')
  class TaxService {}
  class MailService {
    describe() {
      return 'own';
    }
  }
  return { Book, TaxService, MailService };
}

describe('the option introduce', () => {
  it('mixes into each bean class and domain class that fits, before enhance, until the app closes', async () => {
    const { Book, TaxService, MailService } = classes();
    const seen: string[] = [];
    const app = await start({
      classes: [Book, TaxService, MailService],
      introduce: [{ into: '@Domain * || billing..*', mixin: Described }],
      enhance: [() => seen.push(new Book().describe())],
    });
    expect([seen, app.get<any>(TaxService).describe(), app.get<any>(MailService).describe()]).to.eql([
      ['a Book'],
      'a TaxService',
      'own',
    ]);
    await app.close();
    expect(['describe' in new Book(), 'describe' in new TaxService()]).to.eql([false, false]);
  });

  it("keeps a class's own member with override: false", async () => {
    const { TaxService, MailService } = classes();
    const app = await start({
      classes: [TaxService, MailService],
      introduce: [{ into: '*Service', mixin: Described, override: false }],
    });
    expect([app.get<any>(TaxService).describe(), app.get<any>(MailService).describe()]).to.eql(['a TaxService', 'own']);
  });

  it("brings the mixin's enforced annotations", async () => {
    const Secured = annotation('test.Secured', { enforced: true });
    class Admin {
      @Secured purge() {}
    }
    const fault = await bootFault({ classes: [classes().TaxService], introduce: [{ into: '*', mixin: Admin }] });
    expect([fault.code, fault.details]).to.eql(['ANNOTATION_UNADVISED', ['On: TaxService.purge']]);
  });

  it('shows in an inspection', async () => {
    const { Book } = classes();
    const inspection = await inspectApp({ classes: [Book], introduce: [{ into: 'Book', mixin: Described }] });
    expect(inspection.classes.find(({ type }) => type === Book)!.methods[0]).to.include({
      name: 'describe',
      source: Described,
    });
  });

  it('may fit nothing only if optional', async () => {
    const entry = { into: 'TaxServce', mixin: Described };
    const fault = await bootFault({ classes: [classes().TaxService], introduce: [entry] });
    expect([fault.code, fault.suggestions]).to.eql(['POINTCUT_UNMATCHED', ['TaxService']]);
    expect((await start({ introduce: [{ ...entry, optional: true }] })).beans).to.have.length(1);
  });

  it('refuses a pointcut for a type pattern, and a mixin that is no class', async () => {
    expect((await bootFault({ introduce: [{ into: 'within(*)', mixin: Described }] })).code).to.equal(
      'POINTCUT_SYNTAX',
    );
    expect((await bootFault({ introduce: [{ into: '*', mixin: undefined }] })).message).to.contain('must be a class');
  });
});

describe('@Use', () => {
  @Category(String)
  class Loud {
    static say(text: string) {
      return text.toUpperCase();
    }
    static shout(text: string) {
      return `${text}!`;
    }
  }
  @Category(String)
  class Quiet {
    static say(text: string) {
      return `(${text})`;
    }
  }
  const hi: any = 'hi';

  it("runs each call, and what it awaits, inside the categories; a method's win over its class's", async () => {
    @Use(Loud)
    class Speaker {
      async loud() {
        await Promise.resolve();
        return hi.say();
      }
      @Use(Quiet) quiet() {
        return hi.say().shout();
      }
    }
    const speaker = (await start({ classes: [Speaker] })).get(Speaker);
    const pending = speaker.loud();
    expect([hi.say, speaker.quiet(), await pending, 'say' in String.prototype]).to.eql([
      undefined,
      '(hi)!',
      'HI',
      false,
    ]);
  });

  it('can be applied by a pointcut, and is not seen by other advice', async () => {
    class Speaker {
      speak() {
        return hi.say();
      }
    }
    const app = await start({
      classes: [Speaker],
      annotate: [{ on: 'bean(speaker)', with: [Use(Loud, Quiet)] }],
      advice: [{ around: 'bean(speaker)', order: 1000, run: (call) => [typeof hi.say, call.proceed()] }],
    });
    expect(app.get(Speaker).speak()).to.eql(['undefined', '(hi)']);
  });

  it('takes only categories', () => {
    expect(thrown(() => Use(Described)).message).to.contain('@Category');
  });
});
