import { EventEmitter } from 'node:events';
import { expect } from 'chai';
import { annotation, Inject, inspectApp, Service } from 'heddle';
import { start } from '../../support/apps.js';
import { warningsDuring } from '../../support/errors.js';

const warningsOf = async (config, wanted) => (await inspectApp(config)).warnings.filter(({ code }) => code === wanted);
const Audited = annotation('Audited');
class SmtpMailer {}

describe('the warning of a field that nothing sets', () => {
  const fieldsOf = async (...classes) =>
    (await warningsOf({ classes: [SmtpMailer, ...classes] }, 'UNSET_FIELD')).map(
      ({ summary }) => summary.split(' ')[2],
    );
  class Signup {
    mailer!: SmtpMailer;
    run() {
      return this.mailer;
    }
  }

  it('names the field and the likely bean, in an inspection alone', async () => {
    const config = { classes: [SmtpMailer, Signup], strict: true };
    const { faults, warnings } = await inspectApp(config);
    expect([faults, warnings.map(({ code, suggestions }) => [code, suggestions])]).to.deep.equal([
      [],
      [['UNSET_FIELD', ['smtpMailer']]],
    ]);
    expect(await warningsDuring(() => start(config))).to.deep.equal([]);
  });

  it('finds one that is inherited, destructured, not emitted, or beside decorated members', async () => {
    class Child extends Signup {}
    class Declared {
      declare db;
      run() {
        return this.db;
      }
    }
    class Decorated {
      first;
      @Inject('smtpMailer') second;
      third;
      @Audited run() {
        const { first, third } = this;
        return [first, third];
      }
    }
    expect(await fieldsOf(Child, Declared, Decorated)).to.deep.equal([
      'Child.mailer',
      'Declared.db',
      'Decorated.first',
      'Decorated.third',
    ]);
  });

  it('passes over one that is injected, optional, assigned, never read, or reported already', async () => {
    class Sound extends EventEmitter {
      smtpMailer;
      @Inject('none', { optional: true }) maybe;
      cache;
      unread;
      smtpMailre;
      goneService;
      run() {
        this.cache ??= this.emit('run');
        return [this.smtpMailer, this.maybe, this.cache, this.smtpMailre, this.goneService];
      }
    }
    class Configured extends Signup {
      configure(options) {
        Object.assign(this, options);
      }
    }
    expect(await fieldsOf(Sound, Configured)).to.deep.equal([]);
  });
});

describe('the warning of a mangled class name', () => {
  const effectsOf = async (config) => (await warningsOf(config, 'MANGLED_NAME')).map(({ details }) => details[0]);
  const named = (name) => {
    const type = Object.defineProperty(
      class {
        save() {}
      },
      'name',
      { value: name },
    );
    Service(type);
    return type;
  };
  class Signup {
    userService;
  }
  const guard = (before) => ({ classes: [named('NoteService')], advice: [{ before, optional: true, run() {} }] });

  for (const name of ['UserService2', 'UserService$1', '_UserService', 'u']) {
    it(`says what ${name} changes`, async () => {
      expect(await effectsOf({ classes: [named(name), Signup] })).to.have.length(1);
      for (const pointcut of name === 'u' ? ['within(*Service)'] : ['within(UserService)', 'bean(user*e)']) {
        const config = guard(pointcut);
        config.classes.push(named(name));
        expect((await effectsOf(config))[0]).to.include('other advice');
      }
    });

    it(`leaves ${name} alone where it changes nothing`, async () => {
      const config = guard('execution(* save(..))');
      config.classes.push(named(name));
      expect(await effectsOf(config)).to.deep.equal([]);
    });
  }

  it('says that an undecorated class has lost its kind', async () => {
    expect(await effectsOf({ classes: [class NoteController2 {}, class Sha256 {}] })).to.deep.equal([
      'As NoteController, it would be a controller.',
    ]);
  });
});
