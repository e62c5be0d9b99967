import { annotation, type Annotation, type AnnotationType, type Class } from 'heddle';

class Admin {}

const Role = annotation<Class>('Role', { enforced: true, bare: false, by: 'roleAspect' });
const Flag = annotation('Flag', { bare: false });
const Ambiguous = annotation<Class>('Ambiguous');
const Either = annotation<Class | string>('Either');
const Wide = annotation<object>('Wide');
const Options = annotation<{ ttl?: number }>('Options');

export class Safe {
  @Role(Admin) @Flag() open() {}
  @Either('admin') @Wide({ any: 1 }) @Wide(() => Admin) @Options({ ttl: 1 }) close() {}
  // @ts-expect-error: it is always called
  @Flag bare() {}
  // @ts-expect-error: it needs its value
  @Role() empty() {}
  // @ts-expect-error: a class looks like the class being decorated
  @Ambiguous(Admin) a() {}
  // @ts-expect-error: the same, in a union
  @Either(Admin) b() {}
  // @ts-expect-error: the same, under a wider type
  @Wide(Admin) c() {}
  // @ts-expect-error: the same, where all options may be left out
  @Options(Admin) d() {}
  // @ts-expect-error: a misspelt option
  @Options({ ttl: 1, tll: 2 }) e() {}
}

export const type: AnnotationType<Class> = Role;
export const by: string | undefined = Role.by;
export const make = <T>(name: string): Annotation<T> => annotation<T>(name);
export const apply = <T>(made: Annotation<T>, value: T) => made(value);
// @ts-expect-error: by names a bean
annotation('A', { enforced: true, by: Admin });
// @ts-expect-error: called by hand, too
Ambiguous(Admin);
export class Loose {
  @Options(JSON.parse('{}')) @(annotation<any>('Any')(1)) a() {}
}
