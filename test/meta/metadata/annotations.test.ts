import { expect } from 'chai';
import { annotatedMembers, annotation, annotationsOf, metaClass } from 'heddle';
import { thrown } from '../../support/errors.js';

const Tag = annotation<string | undefined>('test.Tag');
const Secured = annotation<string>('test.Secured', { enforced: true });
const read = (type, member?) => annotationsOf(type, member).map(({ name, value }) => [name, value]);

describe('annotations', () => {
  it('stand bare or called on classes, methods and fields', () => {
    @Tag
    class Book {
      @Tag('field') title = '';
      @Tag() read() {}
    }
    expect(read(Book)).to.eql([['test.Tag', undefined]]);
    expect(read(Book, 'title')).to.eql([['test.Tag', 'field']]);
    expect(read(Book, 'read')).to.eql([['test.Tag', undefined]]);
  });

  it('can be applied by hand', () => {
    class Book {
      read() {}
    }
    Tag('class')(Book);
    Tag('method')(Book.prototype, 'read');
    expect([read(Book), read(Book, 'read')]).to.eql([[['test.Tag', 'class']], [['test.Tag', 'method']]]);
  });

  it('are listed from top to bottom when repeated', () => {
    class Book {
      @Tag('a') @Tag('b') read() {}
    }
    expect(annotationsOf(Book, 'read').map((use) => use.value)).to.eql(['a', 'b']);
  });

  it('reach subclasses and overrides only when enforced', () => {
    @Tag('class')
    @Secured('class')
    class Base {
      @Tag('kept') kept() {}
      @Tag('lost') @Secured('admin') replaced() {}
      @Secured('admin') relaxed() {}
    }
    class Sub extends Base {
      override replaced() {}
      @Secured('user') override relaxed() {}
    }
    expect(read(Sub)).to.eql([['test.Secured', 'class']]);
    expect(read(Sub, 'kept')).to.eql([['test.Tag', 'kept']]);
    expect(read(Sub, 'replaced')).to.eql([['test.Secured', 'admin']]);
    expect(read(Sub, 'relaxed')).to.eql([['test.Secured', 'user']]);
    expect(read(Base, 'relaxed')).to.eql([['test.Secured', 'admin']]);
  });

  it('can be searched for over a class and its superclasses', () => {
    class Base {
      @Tag('one') first;
      @Tag('old') second;
    }
    class Sub extends Base {
      @Tag('new') override second = 0;
    }
    expect(annotatedMembers(Sub, Tag)).to.eql([
      { member: 'first', declaredBy: Base, value: 'one' },
      { member: 'second', declaredBy: Sub, value: 'new' },
    ]);
  });

  it('are refused where nothing would read them', () => {
    const onStatic = thrown(() => {
      class Book {
        @Secured('admin') static shelf = 1;
      }
      return Book;
    });
    expect(onStatic.code).to.equal('INVALID_DECORATOR');
    expect(onStatic.message).to.contain('@test.Secured cannot stand on the static field').and.contain('"shelf"');
  });

  it('need a name and known options', () => {
    expect(thrown(() => annotation('a..b')).code).to.equal('INVALID_CONFIG');
    expect(thrown(() => annotation('A', { enforce: true } as object)).suggestions).to.eql(['enforced']);
  });

  it('are not hidden by a change to a subclass, which is no override', () => {
    class Book {
      @Tag('read') read() {}
    }
    class Novel extends Book {}
    const novels = metaClass(Novel);
    for (const make of [() => novels.intercept((call) => call.proceed()), () => novels.method('read', () => {})]) {
      using _ = make();
      expect(read(Novel, 'read')).to.eql([['test.Tag', 'read']]);
      expect(annotatedMembers(Novel, Tag).map(({ member }) => member)).to.eql(['read']);
    }
  });
});
