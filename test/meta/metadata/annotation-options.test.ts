import { expect } from 'chai';
import { annotation, annotationsOf, type Class } from 'heddle';
import { thrown } from '../../support/errors.js';

const values = (type, member?) => annotationsOf(type, member).map(({ value }) => value);

describe('an annotation with bare: false', () => {
  const Role = annotation<Class | undefined>('test.Role', { bare: false });
  class Admin {}

  it('takes a class as its value, and leaves that class alone', () => {
    @Role(Admin)
    class Safe {
      @Role(Admin) open() {}
      @Role() close() {}
    }
    expect([values(Safe), values(Safe, 'open'), values(Safe, 'close')]).to.eql([[Admin], [Admin], [undefined]]);
    expect(values(Admin)).to.eql([]);
  });

  it('refuses to stand bare', () => {
    const error = thrown(() => {
      class Safe {
        @(Role as any) open() {}
      }
      return Safe;
    });
    expect(error.message).to.contain('@test.Role cannot stand bare').and.contain('@test.Role(value)');
  });

  it('refuses a second value, which would be lost, but can be given to map', () => {
    expect(thrown(() => (Role as any)(Admin, Date)).code).to.equal('INVALID_DECORATOR');
    expect(thrown(() => (Role as any)('a', 'b')).summary).to.equal('@test.Role takes one value, but got 2.');
    class Safe {}
    for (const decorate of [Admin, Date].map(Role)) (decorate as any)(Safe);
    expect(values(Safe)).to.have.members([Admin, Date]);
  });
});

describe("an annotation's options", () => {
  it('show by', () => {
    expect(annotation('A', { enforced: true, by: 'roleAspect' }).by).to.equal('roleAspect');
  });

  it('are checked', () => {
    const message = (options) => thrown(() => annotation('A', options)).message;
    expect(message({ by: 'roleAspect' })).to.contain('true where "by" is set');
    expect(message({ enforced: true, by: Date })).to.contain("a bean's name");
    expect(message({ bare: 'no' })).to.contain('true or false');
  });
});
