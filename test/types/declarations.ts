import {
  annotation,
  Aspect,
  Before,
  Use,
  type App,
  type AppConfig,
  type MethodCandidate,
  type RuleConfig,
} from 'heddle';

const Retry = annotation<{ attempts: number }>('Retry');
const Audited = annotation('Audited');
class Helpers {}

export const config: AppConfig = {
  pointcuts: {
    secure: ({ type }) => type.secureService === true,
    named: ({ beanName, methodName }: MethodCandidate, app: App) => `${app.env}${beanName}` === methodName,
    // @ts-expect-error: it must answer at once
    slow: async () => true,
    // @ts-expect-error: text goes in @Pointcut
    text: 'bean(*)',
  },
  annotate: [
    { on: 'secure()', with: [Retry({ attempts: 2 }), Audited, Audited(), Use(Helpers)], optional: true },
    // @ts-expect-error: it needs its value
    { on: 'secure()', with: [Retry] },
    // @ts-expect-error: a list
    { on: 'secure()', with: Audited() },
  ],
  introduce: [
    { into: '@Domain *', mixin: Helpers, override: false },
    // @ts-expect-error: a mixin is constructed without arguments
    { into: '*', mixin: URL },
  ],
  advice: [{ before: 'secure()', outside: 'cacheAspect', run() {} }],
};

export const rules: RuleConfig[] = [
  { name: 'a', every: 'secure()', meets: 'Guard', outside: 'Cache', optional: true },
  { name: 'b', never: 'secure()' },
  { name: 'c', beans: 'billing..*', mayNotUse: 'web..*' },
  { name: 'role', every: 'secure()', carries: annotation<string>('Role')('admin'), outside: 'Cache' },
  // @ts-expect-error: the annotation lacks its value
  { name: 'role', every: 'secure()', carries: annotation<string>('Role') },
  // @ts-expect-error: carries takes no name
  { name: 'role', every: 'secure()', carries: 'Role' },
  // @ts-expect-error: carries takes the place of meets
  { name: 'role', every: 'secure()', carries: annotation('Role'), meets: 'Guard' },
  // @ts-expect-error: it needs a name
  { never: 'secure()' },
  // @ts-expect-error: every needs meets
  { name: 'd', every: 'secure()' },
  // @ts-expect-error: two forms
  { name: 'e', never: 'secure()', every: 'secure()', meets: 'Guard' },
  // @ts-expect-error: outside goes with every
  { name: 'f', never: 'secure()', outside: 'Cache' },
];

@Aspect
export class Guard {
  @Before('secure()', { outside: 'cacheAspect' }) check() {}
}

@Use(Helpers)
export class Speaker {
  @Use(Helpers, Helpers) speak() {}
  // @ts-expect-error: it needs a category
  @Use() mute() {}
}

export const given = (app: App): (string | undefined)[] =>
  app.explain('a').methods.flatMap(({ annotations }) => annotations.map(({ givenBy }) => givenBy));
