import { expect } from 'chai';
import fc from 'fast-check';
import { Aspect, Before, HeddleError, Package, Pointcut } from 'heddle';
import { start } from '../../support/apps.js';
import { bootFault, bootFaults } from '../../support/errors.js';
import { selected } from '../support.js';

class NoteService {
  save(_note) {}
  find() {}
}

const refusal = (before: string) => bootFault({ classes: [NoteService], advice: [{ before, run() {} }] });

describe('bad pointcut text', () => {
  it('is shown with a caret under the fault', async () => {
    const fault = await refusal('bean(a) && exection(* *(..))');
    expect(fault.message.split('\n').slice(0, 3)).to.deep.equal([
      'Bad pointcut in advice[0]: "exection" is no designator. [POINTCUT_SYNTAX]',
      '  bean(a) && exection(* *(..))',
      '             ^^^^^^^^',
    ]);
    expect(fault.suggestions).to.deep.equal(['execution']);
  });

  it('is shown by its faulty line alone', async () => {
    const fault = await refusal('bean(a)\n\t&& bean(b) AND\nbean(c)');
    expect(fault.details).to.deep.equal([' && bean(b) AND', '            ^']);
  });

  for (const [bare, meant, methods] of [
    ['noteService', 'bean(noteService)', ['find', 'save']],
    ['NoteService', 'within(NoteService)', ['find', 'save']],
    ['noteService.save', 'bean(noteService) && execution(* save(..))', ['save']],
    ['NoteService.save', 'execution(* NoteService.save(..))', ['save']],
  ] as const) {
    it(`that is only the name ${bare} is told the pointcut that selects it`, async () => {
      expect((await refusal(bare)).message).to.include(`Write ${meant} for`);
      expect(await selected(meant, { classes: [NoteService] })).to.eql(methods.map((name) => `NoteService.${name}`));
    });
  }

  const unknowable = {
    'execution(void *(..))': 'Write "*"',
    'execution(Promise+ *(..))': 'execution(async * …)',
    'execution(!void *(..))': 'Write "*"',
    'execution(* save(String))': 'args(String, ..)',
    'execution(* save(*, com.Note))': 'args(String, ..)',
    'execution(* *(..) throws Error)': 'afterThrowing',
    'execution(private * *(..))': '!public',
    'execution(* !NoteService.*(..))': 'parentheses',
    'call(* *(..))': 'execution(…)',
    'get(* total())': 'execution(…)',
    'get(async * total)': 'get(* Type.property)',
    'set(Number total)': 'set(* Type.property)',
    'withincode(* *(..))': 'cflowbelow',
    'if()': 'in the advice',
    'args(note)': 'call.args',
    'args(string, ..)': 'String',
    'args(.., String, ..)': '||',
    'target(*Service)': 'within()',
    '@annotation(a.*)': 'execution(@(security.*)',
    "bean('a')": 'double quotes',
  };
  for (const [text, advice] of Object.entries(unknowable)) {
    it(`says what to write in place of ${text}`, async () => {
      const fault = await refusal(text);
      expect(fault.code).to.equal('POINTCUT_SYNTAX');
      expect(fault.hint).to.contain(advice);
    });
  }

  for (const text of [
    '',
    'bean(',
    'bean(a) bean(b)',
    'bean(a) & bean(b)',
    'bean("a)',
    'bean(a b)',
    'cflow()',
    'this',
  ]) {
    it(`includes ${JSON.stringify(text)}`, async () => {
      expect((await refusal(text)).code).to.equal('POINTCUT_SYNTAX');
    });
  }

  it('includes text past the limits, and the message stays short', async () => {
    const tooMuch = {
      [`bean(${'a'.repeat(70_000)})`]: 'the limit is 65536',
      [`${'('.repeat(30_000)}bean(a)${')'.repeat(30_000)}`]: 'deeper than 100',
      [`${'!'.repeat(60_000)}bean(a)`]: 'deeper than 100',
      [`${'cflow('.repeat(5000)}bean(a)`]: 'deeper than 100',
      [`within(${'!@A ('.repeat(5000)}`]: 'deeper than 100',
      [`within(${'@('.repeat(5000)}`]: 'deeper than 100',
    };
    for (const [text, limit] of Object.entries(tooMuch)) {
      const { message } = await refusal(text);
      expect(message).to.contain(limit).and.have.length.below(500);
    }
  });

  it('does not include a long chain, or the deepest nesting allowed', async () => {
    const chain = `${'bean(other) || '.repeat(4000)}execution(* save(..))`;
    const nested = `${'('.repeat(100)}execution(* save(..))${')'.repeat(100)}`;
    for (const text of [chain, nested]) {
      expect(await selected(text, { classes: [NoteService] })).to.deep.equal(['NoteService.save']);
    }
  });

  it('is the only way for any text to fail', async () => {
    const app = await start({ classes: [NoteService] });
    const words =
      'execution within target this args bean cflow cflowbelow annotation and or not public async throws static get set';
    const token = fc.oneof(
      fc.constantFrom(
        ...words.split(' '),
        'NoteService',
        'save',
        'String',
        '__proto__',
        'constructor',
        '..',
        '&&',
        '||',
      ),
      fc.constantFrom(...'(((()))***.,+!@" \n\\é'.split('')),
      fc.string({ unit: 'binary', maxLength: 2 }),
    );
    const valid = fc.constantFrom(
      'execution(@A !@(b.* || C) public !async * (a..*Service+ && !@D *).sa*(*, ..)) or not bean("x y"*)',
      'get(@A static !public * a..B+.to*) || set(* x) && args(Number) || !execution(!static * *(..)) && execution(static * B.c())',
      'cflowbelow(within(a.B+) && args(String, .., *)) || @args(a.B, ..) && this(X+) && execution(* a."b.c"..d())',
    );
    const damaged = fc
      .tuple(valid, fc.nat(110), fc.nat(6), token)
      .map(([text, at, cut, put]) => text.slice(0, at) + put + text.slice(at + cut));
    const soup = fc.array(token, { maxLength: 14 }).map((tokens) => tokens.join(''));
    const outcomes = new Set<string>();
    const property = fc.property(fc.oneof(damaged, soup), (before) => {
      try {
        app.weave({ before, run() {}, optional: true }).undo();
        outcomes.add('accepted');
      } catch (error) {
        if (!(error instanceof HeddleError)) throw error;
        outcomes.add(error.code);
      }
    });
    fc.assert(property, { seed: 11, numRuns: 5000 });
    expect([...outcomes]).to.have.members(['accepted', 'POINTCUT_SYNTAX']);
  });
});

describe('named pointcuts', () => {
  /** An aspect with a named pointcut for each entry. */
  function aspectOf(name: string, pointcuts: Record<string, string>) {
    const type = Object.defineProperty(class {}, 'name', { value: name });
    for (const [member, text] of Object.entries(pointcuts)) {
      type.prototype[member] = () => {};
      Pointcut(text)(type.prototype, member);
    }
    Aspect()(type);
    return type;
  }

  it('are known by bare name in their aspect, and by class elsewhere', async () => {
    const seen: string[] = [];
    @Package('system')
    @Aspect
    class Layers {
      @Pointcut('within(*Service)') service() {}
      @Pointcut('service() && execution(* save(..))') write() {}
    }
    @Aspect
    class Audit {
      @Pointcut('Layers.service() && !system.Layers.write()') get() {}
      @Before('get()') note(call) {
        seen.push(call.methodName);
      }
    }
    const notes = (await start({ classes: [NoteService, Audit, Layers] })).get(NoteService);
    notes.save(1);
    notes.find();
    expect(seen).to.deep.equal(['find']);
    expect(await selected('Layers.write()', { classes: [NoteService, Layers] })).to.deep.equal(['NoteService.save']);
  });

  it('can be left to a subclass of the aspect, as can the advice', async () => {
    const seen: string[] = [];
    class Tracing {
      @Pointcut('execution(* save(..))') traced() {}
      @Before('traced()') trace(call) {
        seen.push(`base ${call.methodName}`);
      }
    }
    @Aspect
    class FindTracing extends Tracing {
      @Pointcut('execution(* find(..))') override traced() {}
      override trace(call) {
        seen.push(`sub ${call.methodName}`);
      }
    }
    const notes = (await start({ classes: [NoteService, FindTracing] })).get(NoteService);
    notes.save(1);
    notes.find();
    expect(seen).to.deep.equal(['sub find']);
  });

  it('are suggested for a slip', async () => {
    const classes = [NoteService, aspectOf('Layers', { service: 'bean(*)' })];
    for (const before of ['Layers.servce()', 'service()']) {
      const fault = await bootFault({ classes, advice: [{ before, run() {} }] });
      expect(fault).to.deep.include({ code: 'POINTCUT_SYNTAX', suggestions: ['Layers.service'] });
    }
  });

  it('may not refer to each other, even unused', async () => {
    const classes = [aspectOf('A', { one: 'bean(x) || B.two()' }), aspectOf('B', { two: '!A.one()' })];
    expect((await bootFault({ classes })).message).to.contain('A.one -> B.two -> A.one');
  });

  it('are reported once when bad, however many use them', async () => {
    const classes = [aspectOf('A', { bad: 'bean(', user: 'bad()' })];
    const fault = await bootFault({ classes, advice: [{ before: 'A.user()', run() {} }] });
    expect(fault.summary).to.contain('in A.bad');
  });

  it('may not double without bound, or nest without end', async () => {
    const ladder = (length: number, text: (next: string) => string) =>
      Object.fromEntries(
        Array.from({ length }, (_, n) => [`p${n}`, n === length - 1 ? 'bean(*)' : text(`p${n + 1}()`)]),
      );
    const [wide] = await bootFaults({
      classes: [
        aspectOf(
          'Wide',
          ladder(60, (next) => `${next} && ${next}`),
        ),
      ],
    });
    expect(wide.message).to.contain('more than 20000 parts');
    const [deep] = await bootFaults({
      classes: [
        aspectOf(
          'Deep',
          ladder(600, (next) => next),
        ),
      ],
    });
    expect(deep.message).to.contain('deeper than 250');
  });

  it('must be told apart when two aspects have one name', async () => {
    const [first, second] = ['save', 'find'].map((name) => aspectOf('Layers', { all: `execution(* ${name}(..))` }));
    Package('a')(first);
    Package('b')(second);
    const config = { classes: [NoteService], beans: { first: { class: first }, second: { class: second } } };
    const fault = await bootFault({ ...config, advice: [{ before: 'Layers.all()', run() {} }] });
    expect(fault.hint).to.contain('a.Layers.all() or b.Layers.all()');
    expect(await selected('b.Layers.all()', config)).to.deep.equal(['NoteService.find']);
  });

  it('may not share a method', async () => {
    const twice = aspectOf('A', { all: 'bean(a)' });
    Pointcut('bean(b)')(twice.prototype, 'all');
    expect((await bootFault({ classes: [twice] })).summary).to.contain('more than once');
  });

  it('may not be named like a designator', async () => {
    expect((await bootFault({ classes: [aspectOf('A', { target: 'bean(*)' })] })).code).to.equal('INVALID_DECORATOR');
  });
});
