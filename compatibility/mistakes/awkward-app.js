// Right code that a check could take for wrong, beside the mistakes that are nearest to it.

export const AWKWARD_APP = {
  'heddle.config.ts': `
    import { ref, type AppConfig } from 'heddle';
    import { aspects } from 'heddle/aspects';
    import { Clock, FineClock, Plain, QuietPager } from './src/beans.js';
    export default {
      strict: true,
      scan: ['src'],
      plugins: [aspects()],
      settings: { port: 80, mode: 'fast', on: true, hosts: ['a'], pool: { size: 1 } },
      beans: {
        clock: { factory: () => new FineClock(), type: Clock },
        data: { value: 1 },
        declared: { value: 1 },
        anything: { class: Clock },
        plain: { class: Plain, properties: { right: ref('mailService'), bad: ref('mailService') } },
      },
      overrides: { pagerService: { class: QuietPager } },
    } satisfies AppConfig;`,

  'src/beans.ts': `
    import { Service } from 'heddle';
    declare module 'heddle' { interface Beans { declared: number; anything: any; pagerService: PagerService } }
    export * from './vague.js';
    export class Clock { now() { return 1; } }
    export class FineClock extends Clock { nanos() { return 1; } }
    @Service export class LogService { log(text: string) {} }
    @Service export class MailService { logService!: LogService; send(to: string) { return true; } }
    @Service export class PagerService { page() {} mute() {} }
    export class QuietPager { page() {} }
    export class Plain {
      right!: MailService;
      bad!: LogService; // wrong
    }`,

  'src/decorated.ts': `
    import { Component } from 'heddle';
    import type { Clock } from './beans.js';
    export default @Component class Decorated {
      logService!: Clock; // wrong
    }`,

  'src/vague.ts': `
    type Maybe<T> = T | undefined;
    type Vague = Maybe<unknown>;
    export type { Maybe, Vague as Anything };`,

  'src/fields.ts': `
    import { Component, Inject, Service, Value } from 'heddle';
    import { type Anything, type Maybe, Clock, type FineClock, LogService, MailService, type PagerService } from './beans.js';
    enum Mode { Fast = 'fast' }
    export abstract class Nobody { run() {} }
    @Service export class Right {
      mailService: MailService | undefined;
      logService!: unknown;
      pagerService!: PagerService;
      clock!: FineClock;
      data!: string;
      dataMetadata: unknown = 1;
      declared!: number;
      anything!: string;
      @Inject('mailService') loose: any;
      @Inject('mailService') vague!: Anything;
      @Inject('mailService') looked!: Record<string, unknown>['up'];
      @Inject('mailService') part!: Pick<MailService, 'send'>;
      @Inject('absent', { optional: true }) absent?: Clock;
      @Inject(Nobody, { all: true }) none!: Iterable<Nobody>;
      @Value('port') port = 1;
      @Value('port') ports!: 80 | 443;
      @Value('mode') mode!: 'fast' | 'slow';
      @Value('mode') kind!: Mode;
      @Value('on') on?: boolean;
      @Value('hosts') hosts!: readonly [string, ...string[]];
      @Value('hosts') each!: Iterable<string>;
      @Value('pool') pool!: { size: number };
      @Value('nothing', { optional: true }) nothing?: number;
    }
    // Unlike a class Wrong<T>, it takes no parameter.
    @Service export class Wrong {
      clock!: LogService; // wrong
      declared!: string; // wrong
      maleService!: MailService; // wrong
      clocks!: Clock; // wrong
      @Inject(LogService) byClass!: MailService; // wrong
      @Inject('nowhere') lost!: MailService; // wrong
      @Value('prot') port!: number; // wrong
      @Value('hosts') hosts!: string; // wrong
      @Value('pool') pool!: number; // wrong
    }
    export abstract class Holder<in out T extends { a?: 1 }, U = T> {
      mailService!: U;
      logService!: object;
      held?: T;
    }
    @Component export class Narrow extends Holder<{}, MailService> { declare logService: LogService; }
    @Component export class TooNarrow extends Holder<{}, MailService> {
      declare logService: Clock; // wrong
    }
    @Component class Renamed {
      logService!: Clock; // wrong
      mailService!: MailService;
    }
    export { Renamed as Other };
    @Component class Late {
      logService!: Clock; // wrong
      mailService!: MailService;
    }
    export default Late;
    const Mixed = <B extends new (...args: any[]) => object>(Base: B) => class extends Base { logService!: LogService; };
    export const Made = class Made { mailService!: MailService; };
    export type Made = InstanceType<typeof Made>;
    Component()(Made);
    @Component export class Open<T> {
      @Inject('mailService') given!: NoInfer<T>;
      logService!: Maybe<Clock>; // wrong
    }
    export type Pair = <const T>(a: T) => T;
    export const query = async <Row>(text: string, ...values: Row[]) => await values;
    export class Root { mixedUp!: MixedUp; }
    @Component export class MixedUp extends Mixed(Root) { mailService!: MailService; }`,

  'src/pay.ts': `
    import { Service } from 'heddle';
    @Service export class PayService {
      async charge(amount: number, note?: string) { return 'receipt'; }
      async refund(id: string): Promise<'done' | 'late'> { return 'done'; }
      reset(): void {}
      page(): { rows: string[]; state: 'up' | 'down'; span: [number, number] } { throw new Error(); }
      private audit(level: number) { return level; }
      find(id: string): string;
      find(id: number): number;
      find(id: unknown) { return id; }
      echo<T>(value: T): T { return value; }
      sum(...parts: number[]) { return 0; }
      *feed(): Iterable<string> {}
      static open(name: string) {}
    }`,

  'src/aspects.ts': `
    import { AfterReturning, AfterThrowing, Around, Aspect, Before, Pointcut, type Call, type JoinPoint } from 'heddle';
    import type { PayService } from './pay.js';
    const BOTH = 'execution(* charge(..)) || execution(* refund(..))';
    const helper = (call: JoinPoint) => call.signature;
    @Aspect export class RightAspect {
      @Pointcut('execution(* charge(..))') chosen() {}
      @Before('chosen()') named(call: JoinPoint<PayService, [number]>) {}
      @Before('bean(payService) && args(String)') tested(call: JoinPoint<object, [string]>) {}
      @Before(BOTH) either(call: JoinPoint<object, [number] | [string]>) {}
      @Before(BOTH) untyped(call: any) {}
      @Before(BOTH) partial({ args }: Pick<JoinPoint, 'args'>) {}
      @Before('execution(* charge(..))') optional(call: JoinPoint<object, [number, string?]>) {}
      @Before('execution(* charge(..))') rest(call: JoinPoint<object, [number, ...unknown[]]>) {}
      @Before('execution(* charge(..))') wider(call: Call<typeof BOTH>) {}
      @Before('execution(* sum(..))') parts(call: JoinPoint<object, number[]>) {}
      @Before('execution(* echo(..))') generic(call: JoinPoint<object, [string], string>) {}
      @Before('execution(static * PayService.open(..))') opened(call: JoinPoint<typeof PayService, [string]>) {}
      @Around('execution(* find(..))') overloaded(call: JoinPoint) { return 'found'; }
      @Around('execution(* reset(..))') nothing(call: JoinPoint) { call.proceed(); }
      @Around('execution(* reset(..))') typedNothing(call: JoinPoint<object, [], void>) { return call.proceed(); }
      @Around('execution(* feed(..))') *feed(call: JoinPoint<object, [], Iterable<unknown>>) { yield* call.proceed(); }
      @Around('bean(payService)') all(call: JoinPoint) { return call.proceed(); }
      @Around('bean(payService)') typed(call: Call<'bean(payService)'>) { return call.proceed(); }
      @Around('bean(payService)') same<T>(call: JoinPoint<object, unknown[], T>): T { return call.proceed(); }
      @Around(BOTH) async awaited(call: JoinPoint) { return (await call.proceed()) ?? 'none'; }
      @Around(BOTH) async wide(call: JoinPoint<object, unknown[], Promise<string | null>>) { return call.proceed(); }
      @Around(BOTH) closed() { throw new Error('closed'); }
      @Around(BOTH) refuse(call: JoinPoint): never { throw new Error(call.signature); }
      @Around(BOTH) shut(call: JoinPoint) { throw new Error(call.signature); }
      @Around(BOTH) async denied(call: JoinPoint) { if (call.args[0]) throw new Error(); else { throw new RangeError(); } }
      @Around('execution(* PayService.page(..))') fallback(call: JoinPoint) { return { rows: [], state: 'down', span: [0, 0] }; }
      @Around(BOTH) limit(call: Call<typeof BOTH>) {
        helper(call);
        if (call.methodName === 'charge') return call.proceed([Math.min(call.args[0], 100)]);
        call.args[0].toFixed(); // wrong
        return call.proceed();
      }
      @AfterReturning(BOTH) returned(call: JoinPoint, result: string) {}
      @AfterThrowing(BOTH) threw(call: JoinPoint, error: Error) {}
      @Before('execution(* none(..))', { optional: true }) unmatched(call: Call<'execution(* none(..))'>) { call.args; }
    }
    @Aspect export class WrongAspect {
      @Pointcut('execution(* refund(..))') chosen() {}
      @Pointcut('execution(* refund(..))') refunds() {}
      @Before('chosen()') named(call: JoinPoint<object, [string]>) {}
      @Before('refunds()') byName(call: JoinPoint<object, [number]>) {} // wrong
      @Before(BOTH) limit(call: JoinPoint<object, [number]>) {} // wrong
      @Before(BOTH) narrower(call: Call<'execution(* charge(..))'>) {} // wrong
      @Before('execution(* charge(..))') absent(call: JoinPoint<object, [number, string]>) {} // wrong
      @Before('execution(* PayService.audit(..))') hidden(call: JoinPoint<object, [string]>) {} // wrong
      @Before('execution(* sum(..))') parts(call: JoinPoint<object, string[]>) {} // wrong
      @Before(BOTH) result(call: JoinPoint<object, unknown[], Promise<number>>) {} // wrong
      @Around('bean(payService)') dropped(call: JoinPoint) { call.proceed(); } // wrong
      @Around(BOTH) async awaited(call: JoinPoint) { await call.proceed(); } // wrong
      @Around(BOTH) sometimes(call: Call<typeof BOTH>) { if (call.args[0]) return call.proceed(); } // wrong
      @Around(BOTH) guarded(call: JoinPoint) { if (call.args[0]) { call.proceed(); return; } throw new Error(); } // wrong
      @Around(BOTH) shutFor(call: JoinPoint<object, [boolean]>) { throw new Error(); } // wrong
      @Around('execution(* PayService.page(..))') fallback(call: JoinPoint) { return { rows: [1], state: 'down', span: [0, 0] }; } // wrong
      @Around(BOTH) bound(amount: number) { return 'a'; } // wrong
    }
    @Aspect({ when: () => false }) export class AbsentAspect {
      @Pointcut('execution(* charge(..))') refunds() {}
      @Before('refunds()') check(call: JoinPoint<object, [number]>) {}
    }
    export class BaseAspect<T extends object> {
      @Before(BOTH) inherited(call: JoinPoint<T>) {}
    }
    @Aspect export class SubAspect extends BaseAspect<PayService> {}
    export const wrapped = <P extends string>(pointcut: P) => Before(pointcut);`,

  'src/schemas.ts': `
    import type { StandardSchemaV1 } from '@standard-schema/spec';
    import { Service } from 'heddle';
    import { Validated } from 'heddle/aspects';
    const schema = <T,>(): StandardSchemaV1<unknown, T> =>
      ({ '~standard': { version: 1, vendor: 'test', validate: (value) => ({ value: value as T }) } });
    const list = [schema<string>(), schema<number>()];
    @Service export class FormService<T> {
      @Validated(null, schema<number>()) second(a: boolean, b: number, c: string) {}
      @Validated(schema<number | undefined>()) preset(a = 1) {}
      @Validated(schema<unknown>(), schema<any>()) vague(a: string, b: number) {}
      @Validated(schema<{ id: string; [key: string]: unknown }>()) loose(a: { id: string; name: string }) {}
      @Validated(...list) spread(a: string, b: number) {}
      @Validated(schema<string>()) generic(a: T) {}
      @Validated(schema<string>()) own<U>(a: U) {}
      @Validated(schema<string>(), schema<string>()) rest(...all: string[]) {}
      find(id: string): void;
      find(id: number): void;
      @Validated(schema<string | number>()) find(id: unknown) {}
      @Validated(schema<number>(), schema<string>()) swapped(a: string, b: number) {} // wrong
      @Validated(schema<string | undefined>()) required(a: string) {} // wrong
      @Validated(schema<string>(), schema<string>()) extra(a: string) {} // wrong
      @Validated(schema<{ id: string }>()) stripped(a: { id: string; name: string }) {} // wrong
    }`,

  'fakes.ts': `
    import { Service, type AppConfig } from 'heddle';
    import { unit } from 'heddle/testing';
    import { LogService, MailService } from './src/beans.js';
    import { Guarded } from './src/guarded.js';
    import { Right } from './src/fields.js';
    class FakeMail implements Pick<MailService, 'send'> { send() { return false; } }
    class OtherMail extends FakeMail { logService = new LogService(); }
    class SubMail extends MailService { override send() { return false; } }
    class BadMail { send() { return 'sent'; } }
    export const literal: MailService = { logService: new LogService(), send: () => true };
    export const configs: AppConfig[] = [
      { overrides: { mailService: { class: FakeMail }, unlisted: { value: 1 } } },
      { overrides: { mailService: { value: new SubMail() } } },
      { beans: { mailService: { class: OtherMail } } },
      { overrides: { mailService: { class: BadMail } } }, // wrong
      { overrides: { mailService: { value: { sned: () => true } } } }, // wrong
      { overrides: { mailService: { factory: () => ({ send: () => 1 }) } } }, // wrong
    ];
    export async function test() {
      await unit(Right, { fakes: { mailService: new FakeMail() } });
      await unit(Guarded, { fakes: { mailService: new FakeMail() } });
      (await unit(Right)).fake('mailService').send.mock.callCount();
      (await unit(Guarded)).fake('mailService').send.mock.callCount();
      await unit(Right, { fakes: { mailService: new BadMail() } }); // wrong
      await unit(Guarded, { fakes: { mailService: new BadMail() } }); // wrong
      await unit(Guarded, { fakes: { mailService: { sned: () => true } } }); // wrong
    }`,
  'src/guarded.ts': `
    import { Service } from 'heddle';
    import type { MailService } from './beans.js';
    @Service export class Guarded { private mailService!: MailService; }`,
};
