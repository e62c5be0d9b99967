import {
  all,
  createApp,
  Inject,
  InjectionPoint,
  Marker,
  PostConstruct,
  ref,
  Service,
  Value,
  type Plugin,
} from 'heddle';

@Service({ scope: 'prototype', inject: ['clock', Date], properties: { other: ref('clock') } })
class NoteService {
  @Inject clock!: Date;
  @Inject('clock', { optional: true }) time?: Date;
  @Inject(Date) date!: Date;
  @Value('port') port!: number;
  #count = 0;
  @PostConstruct init() {}
  add(text: string): number {
    return (this.#count += text.length);
  }
}

// @ts-expect-error there is no such scope
@Service({ scope: 'session' })
export class Wrong {}

abstract class Channel extends Marker {
  abstract send(): void;
}

declare module 'heddle' {
  interface Beans {
    noteService: NoteService;
    user: { name: string };
  }
  interface Settings {
    port: number;
  }
}

const plugin: Plugin = { name: 'notes', classes: [NoteService], bootstrap: [(app) => app.get('noteService').add('')] };
const app = await createApp({
  plugins: [plugin],
  env: process.env.STAGE,
  beans: {
    user: { scope: 'request', supplied: true },
    other: { factory: async (user) => user.name, inject: ['user'] },
  },
  overrides: { noteService: { value: { add: () => 1 } } },
  bootstrap: [
    class {
      init() {}
    },
  ],
});

app.get(NoteService).add('x') satisfies number;
app.get('noteService') satisfies NoteService;
(await app.getAsync('noteService')) satisfies NoteService;
app.get<Date>('clock') satisfies Date;
app.getAll(Channel) satisfies Channel[];
app.settings.port satisfies number;
(await app.inRequest(async () => 1, { user: { name: 'ada' } })) satisfies number;
app.autowire({ a: 1 }) satisfies { a: number };

// @ts-expect-error add takes a string
app.get('noteService').add(1);
// @ts-expect-error an unknown name gives an unknown value
export const misspelt: NoteService = app.get('noteServce');
// @ts-expect-error a bean is asked for by name or class
app.get(1);
// @ts-expect-error a user has a name
app.inRequest(() => {}, { user: 1 });
// @ts-expect-error the stand-in does not fit
await createApp({ overrides: { noteService: { value: { add: () => 'one' } } } });
// @ts-expect-error nor does this factory's result
await createApp({ beans: { noteService: { factory: () => new Date() } } });
// @ts-expect-error there is no such option
await createApp({ clases: [] });
// @ts-expect-error a definition needs a form
await createApp({ beans: { clock: Date } });
// @ts-expect-error a plugin needs a name
await createApp({ plugins: [{ classes: [] }] });

abstract class Handler {
  abstract handle(): void;
}
class Stack extends Array<number> {}

@Service({ inject: [all(Handler)], order: 1, primary: true, when: ({ settings, has }) => settings.a.b && has(Date) })
export class Lists<T extends Handler, Many extends Handler[]> {
  @Inject(Handler, { all: true }) handlers!: Handler[];
  @Inject(Handler, { all: true }) frozen?: readonly T[];
  @Inject(Handler, { all: true }) generic!: Many;
  @Inject(Handler) one!: Handler;
  @Inject(Handler) ofGenericType!: T;
  @Inject(Handler) ofWiderType!: object;
  @Inject(Handler) unknown: unknown;
  // oxlint-disable-next-line typescript/no-explicit-any
  @Inject(Handler) any: any;
  @Inject(Handler) either!: Handler | Handler[];
  @Inject(Handler, { optional: true }) private hidden: Handler | null = null;
  @Inject(Stack) stack!: number[];
  @Inject('handlers') byName!: Handler[];
  // @ts-expect-error a name means one bean
  @Inject('handler', { all: true }) named!: Handler[];
  read = () => this.hidden;
}

export const handlers: Handler[] = await app.getAllAsync(Handler);
await createApp({
  beans: {
    user: { live: (session) => session.user, inject: ['session'] },
    log: { factory: (point: InjectionPoint) => point.beanName, inject: [InjectionPoint], scope: 'prototype' },
    port: { value: 1, when: ({ env }) => env === 'test' },
  },
  decorate: { user: (inner) => ({ name: inner.name.trim() }), other: (inner, given) => [inner.x, given.env] },
});
// @ts-expect-error a decorator keeps the bean's type
await createApp({ decorate: { user: () => 1 } });
// @ts-expect-error a live bean is not awaited
await createApp({ beans: { user: { live: async () => ({ name: 'ada' }) } } });
// @ts-expect-error a condition is synchronous
await createApp({ beans: { port: { value: 1, when: async () => true } } });
