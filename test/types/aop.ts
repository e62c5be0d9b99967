import {
  After,
  AfterReturning,
  AfterThrowing,
  annotation,
  Around,
  type AppConfig,
  Aspect,
  Before,
  Pointcut,
  type AdviceConfig,
  type JoinPoint,
} from 'heddle';

const Role = annotation<string>('Role');

class Ledger {
  async post(amount: number) {
    return amount;
  }
}

@Aspect({ order: 1, name: 'checks' })
export class Checks {
  @Pointcut('target(Ledger)') ledger() {}

  @Before('ledger()', { optional: true }) plain() {}

  @Around('ledger()')
  narrow(call: JoinPoint<Ledger, [amount: number], Promise<number>>) {
    call.target satisfies Ledger;
    call.annotation(Role) satisfies string | undefined;
    call.annotations(Role) satisfies string[];
    // @ts-expect-error the annotation may be absent
    call.annotation(Role) satisfies string;
    // @ts-expect-error arguments are changed through proceed
    call.args[0] = 1;
    // @ts-expect-error the method takes a number
    void call.proceed(['1']);
    // oxlint-disable-next-line typescript/unbound-method
    const { proceed } = call;
    // @ts-expect-error proceed needs its join point
    void proceed();
    return call.proceed([call.args[0] + 1]) satisfies Promise<number>;
  }

  @AfterReturning('ledger()') returned(_call: JoinPoint, _result: number) {}
  @AfterThrowing('ledger()') threw(_call: JoinPoint, _error: unknown) {}

  // @ts-expect-error after advice gets no result
  @After('ledger()') after(_call: JoinPoint, _result: unknown) {}
  // @ts-expect-error advice gets a join point, not the method's arguments
  @Before('ledger()') bound(_amount: number) {}
  // @ts-expect-error there is no such option
  @Before('ledger()', { order: 1 }) ordered() {}
  // @ts-expect-error a named pointcut takes no arguments
  @Pointcut('args(Number)') amount(_amount: number) {}
}

// @ts-expect-error an aspect is a singleton
@Aspect({ scope: 'request' })
export class Scoped {}

export const advice: AdviceConfig[] = [
  { around: 'bean(*)', run: (call) => call.proceed(), order: 1, optional: true },
  { afterReturning: 'bean(*)', run: (call, result) => [call.signature, result] },
  { before: 'bean(*)', run: (call: JoinPoint<Ledger>) => call.target.post(1) },
  { after: 'bean(*)', bean: 'audit', method: 'record' },
  // @ts-expect-error one kind at a time
  { before: 'bean(*)', after: 'bean(*)', run() {} },
  // @ts-expect-error nothing to run
  { before: 'bean(*)' },
  // @ts-expect-error a bean needs its method
  { before: 'bean(*)', bean: 'audit' },
  // @ts-expect-error either a function or a bean
  { before: 'bean(*)', run() {}, bean: 'audit', method: 'record' },
];

const Audited = annotation('Audited');

export class Account {
  @Audited accessor balance = 0;
  @Audited static open(): void {}
  @Audited get total(): number {
    return this.balance;
  }
  @Audited set limit(value: number) {
    this.balance = value;
  }
}

export const woven: AppConfig = {
  weaveClasses: [Account, 'domain'],
  advice: [{ before: 'set(* balance)', run() {}, guard: true }],
};
// @ts-expect-error: the only word is 'domain'
export const byName: AppConfig = { weaveClasses: ['Account'] };
// @ts-expect-error: an instance is no class
export const byInstance: AppConfig = { weaveClasses: [new Account()] };
// @ts-expect-error: guard is true or false
export const byText: AppConfig = { advice: [{ before: 'bean(*)', run() {}, guard: 'yes' }] };
