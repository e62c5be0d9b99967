import { expect } from 'chai';
import { annotation, Aspect, inspectApp, Package, Pointcut } from 'heddle';
import { rejection } from '../../support/errors.js';

const Secured = annotation('Secured');

class Repository {
  remove(_id) {}
}

@Package('notes')
@Secured
class NoteService extends Repository {
  save(_note) {}
}

@Aspect
class Layers {
  @Pointcut('bean(*) && within(*Controller)') web() {}
}

async function matchOf(pointcut: string, method: string) {
  const { beans } = await inspectApp({ classes: [NoteService, Layers] }, { pointcut });
  return beans.find(({ name }) => name === 'noteService')!.methods.find(({ name }) => name === method)!.match!;
}

describe('trying a pointcut on an inspected app', () => {
  it('tells whether a method is selected always, sometimes or never', async () => {
    const matches = await Promise.all(['bean(*)', 'args(String)', 'bean(x)'].map((text) => matchOf(text, 'save')));
    expect(matches.map(({ selected }) => selected)).to.deep.equal(['always', 'sometimes', 'never']);
  });

  const reasons = {
    'execution(* notes.*.find*(..))': ['find*', 'the method is named "remove"'],
    'execution(* notes.NoteService.*(..))': [
      'notes.NoteService',
      'the method is declared by Repository; NoteService only inherits it',
    ],
    'execution(* *(*, *))': ['(*, *)', 'the method declares 1 parameter'],
    'execution(public async * *(..))': ['async', 'the method is public and not declared async'],
    'execution(@Secured * *(..))': ['@Secured', 'the method carries no annotation'],
    'args(String) && @annotation(Secured)': ['@annotation(Secured)', 'the method carries no annotation'],
    'bean(*) && (target(Map))': ['target(Map)', 'the bean is an instance of notes.NoteService (@Secured)'],
    'bean(note)': ['bean(note)', 'the bean is named "noteService"'],
    'bean(*) && !(bean(a) || bean(n*))': ['!(bean(a) || bean(n*))', 'the method matches what is negated'],
  };
  for (const [pointcut, [text, reason]] of Object.entries(reasons)) {
    it(`points at ${text} in ${pointcut}`, async () => {
      const start = pointcut.indexOf(text);
      const expected = { pointcut, start, end: start + text.length, text, reason };
      expect((await matchOf(pointcut, 'remove')).reasons).to.deep.equal([expected]);
    });
  }

  it('gives a reason for each side of ||, and points into a named pointcut', async () => {
    const found = (await matchOf('bean(x) || Layers.web()', 'save')).reasons;
    expect(found.map(({ pointcut, text }) => [pointcut, text])).to.deep.equal([
      ['bean(x) || Layers.web()', 'bean(x)'],
      ['bean(*) && within(*Controller)', 'within(*Controller)'],
    ]);
  });

  it('refuses bad text', async () => {
    expect((await rejection(matchOf('bean(', 'save'))).code).to.equal('POINTCUT_SYNTAX');
  });
});

describe('the warning of inherited methods', () => {
  const warningsFor = async (before: string) =>
    (await inspectApp({ classes: [NoteService], advice: [{ before, run() {} }] })).warnings;

  it('lists those that a pointcut on their subclass leaves out', async () => {
    for (const pointcut of ['execution(* *Service.*(..))', 'within(notes..*)', '@within(Secured)']) {
      const [warning] = await warningsFor(pointcut);
      expect(warning.code).to.equal('INHERITED_METHOD_UNADVISED');
      expect(warning.details).to.include('Not advised: NoteService.remove');
    }
  });

  it('is not given when they are reached, or left out for another reason', async () => {
    for (const pointcut of ['target(NoteService)', 'execution(* *Service.save(..))', '!within(Repository)']) {
      expect(await warningsFor(pointcut)).to.deep.equal([]);
    }
  });
});
