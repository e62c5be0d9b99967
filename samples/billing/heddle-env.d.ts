// Written by "heddle types" for the environment 'development'. Do not edit: run it again.
// With --strict, which later runs keep. To turn it off, delete this file first.
/* eslint-disable */
// Left out: the bean 'log', since it is a live bean of no known class.
// Left out: the bean 'pool', since it is a factory of no known class.
// Left out: the bean 'reqId', since it is a supplied bean of no known class.
// Left out: the bean 'tenant', since it is a supplied bean of no known class.
// Left out: the bean 'user', since it is a supplied bean of no known class.
import type { Beans } from 'heddle';

interface Found {
  accessPolicy: typeof import('./app/security/access-policy.js').AccessPolicy.prototype;
  databaseHealth: typeof import('./app/database/database-health.js').DatabaseHealth.prototype;
  db: typeof import('kysely').Kysely.prototype;
  eventBus: typeof import('heddle/events').EventBus.prototype;
  fakeProvider: typeof import('./app/payments/fake-provider.js').FakeProvider.prototype;
  invoiceController: typeof import('./app/invoices/invoice-controller.js').InvoiceController.prototype;
  invoiceService: typeof import('./app/invoices/invoice-service.js').InvoiceService.prototype;
  jobRunner: typeof import('heddle/jobs').JobRunner.prototype;
  ops: typeof import('heddle/ops').Ops.prototype;
  overdueJob: typeof import('./app/invoices/overdue-job.js').OverdueJob.prototype;
  paymentGateway: typeof import('./app/payments/payment-gateway.js').PaymentGateway.prototype;
  paymentService: typeof import('./app/payments/payment-service.js').PaymentService.prototype;
  receiptListener: typeof import('./app/payments/receipt-listener.js').ReceiptListener.prototype;
  tenantAspect: typeof import('./app/database/tenant-aspect.js').TenantAspect.prototype;
}

declare module 'heddle' {
  interface Beans extends Found {}
}

interface FoundPointcuts {
  '(@annotation(heddle.Transactional) || ((@target(heddle.Transactional) || @within(heddle.Transactional)) && execution(async * *(..)))) || (heddleStaticTransactional() && execution(async * *(..)))': [
    unknown,
    | [typeof import('./app/invoices/invoice-service.js').InvoiceService.prototype, 'invoiceService', 'InvoiceService', 'create' | 'get' | 'outstanding', true]
    | [typeof import('./app/invoices/overdue-job.js').OverdueJob.prototype, 'overdueJob', 'OverdueJob', 'markOverdue', true]
    | [typeof import('./app/payments/payment-service.js').PaymentService.prototype, 'paymentService', 'PaymentService', 'pay', true]
    | [typeof import('./app/payments/receipt-listener.js').ReceiptListener.prototype, 'receiptListener', 'ReceiptListener', 'issue', true]
    | [typeof import('./app/security/access-policy.js').AccessPolicy.prototype, 'accessPolicy', 'AccessPolicy', 'owns', true]
  ];
  '@annotation(Transactional)': [
    typeof import('./app/database/tenant-aspect.js').TenantAspect.prototype,
    | [typeof import('./app/invoices/invoice-service.js').InvoiceService.prototype, 'invoiceService', 'InvoiceService', 'create' | 'get' | 'outstanding', true]
    | [typeof import('./app/invoices/overdue-job.js').OverdueJob.prototype, 'overdueJob', 'OverdueJob', 'markOverdue', true]
    | [typeof import('./app/payments/payment-service.js').PaymentService.prototype, 'paymentService', 'PaymentService', 'pay', true]
    | [typeof import('./app/payments/receipt-listener.js').ReceiptListener.prototype, 'receiptListener', 'ReceiptListener', 'issue', true]
    | [typeof import('./app/security/access-policy.js').AccessPolicy.prototype, 'accessPolicy', 'AccessPolicy', 'owns', true]
  ];
  '@annotation(heddle.On) && heddleKnownListener()': [
    unknown,
    | [typeof import('./app/payments/receipt-listener.js').ReceiptListener.prototype, 'receiptListener', 'ReceiptListener', 'issue', true]
  ];
  '@annotation(heddle.Scheduled) && heddleKnownJob()': [
    unknown,
    | [typeof import('./app/invoices/overdue-job.js').OverdueJob.prototype, 'overdueJob', 'OverdueJob', 'run', true]
  ];
}

declare module 'heddle' {
  interface Checks { pointcuts: FoundPointcuts }
}

type Bean<Name> = Name extends keyof Beans ? Beans[Name] : never;
type Takes<Field, Value> = [Value] extends [Field] ? true : false;
type Overlaps<Field, Value> = Takes<Field, Value> | (Field extends Value ? true : false);
interface Kinds { string: string; number: number; boolean: boolean; bigint: bigint; array: readonly unknown[] }
type Fits<Field, Given> =
  Given extends `the bean ${infer Name}` ? Takes<Field, Bean<Name>>
  : Given extends `some form of the bean ${infer Name}` ? Takes<Field, Bean<Name>> | Overlaps<NonNullable<Field>, Bean<Name>>
  : Given extends `a list with ${infer Name}` ? Takes<Field, Bean<Name>[]>
  : Given extends 'a list' ? Takes<Field, never[]>
  : Given extends `a setting of type ${infer Kind extends keyof Kinds}` ? Overlaps<Field, Kinds[Kind]> | (Kind extends 'array' ? Takes<Field, never[]> : false)
  : Given extends `a setting of type ${string}` ? Overlaps<Field, object>
  : false;
export type Unfit<Class extends Record<string, any>, Name extends string, Given> =
  Given extends unknown ? (true extends Fits<Class[Name], Given> ? never : Given) : never;
export type FieldNamed<Name extends string> = `${Name}${Uppercase<string>}` & `${Lowercase<string>}${Name}`;
export type InjectedWith<Class extends Record<string, any>, Name extends string, Given> =
  null | undefined | { [K in 'unfit' as [Unfit<Class, Name, Given>] extends [never] ? never : K]: never };
export type InjectedWithBean<Class extends Record<string, any>, Name extends string, Given> =
  null | undefined | { [K in 'unfit' as Given extends keyof Beans ? ([Beans[Given]] extends [Class[Name]] ? never : K) : never]: never };

declare module './app/database/database-health.js' {
  interface DatabaseHealth {
    [name: FieldNamed<'db'>]: InjectedWith<DatabaseHealth, 'db', 'some form of the bean db'>;
  }
}

declare module './app/database/tenant-aspect.js' {
  interface TenantAspect {
    [name: FieldNamed<'db'>]: InjectedWith<TenantAspect, 'db', 'some form of the bean db'>;
    [name: FieldNamed<'tenant'>]: InjectedWith<TenantAspect, 'tenant', 'some form of the bean tenant'>;
  }
}

declare module './app/invoices/invoice-controller.js' {
  interface InvoiceController {
    [name: FieldNamed<'invoiceService'>]: InjectedWithBean<InvoiceController, 'invoiceService', 'invoiceService'>;
    [name: FieldNamed<'paymentService'>]: InjectedWithBean<InvoiceController, 'paymentService', 'paymentService'>;
  }
}

declare module './app/invoices/invoice-service.js' {
  interface InvoiceService {
    [name: FieldNamed<'db'>]: InjectedWith<InvoiceService, 'db', 'some form of the bean db'>;
  }
}

declare module './app/invoices/overdue-job.js' {
  interface OverdueJob {
    [name: FieldNamed<'db'>]: InjectedWith<OverdueJob, 'db', 'some form of the bean db'>;
    [name: FieldNamed<'heddleApp'>]: InjectedWith<OverdueJob, 'heddleApp', 'some form of the bean heddleApp'>;
  }
}

declare module './app/payments/payment-gateway.js' {
  interface PaymentGateway {
    [name: FieldNamed<'fakeProvider'>]: InjectedWithBean<PaymentGateway, 'fakeProvider', 'fakeProvider'>;
  }
}

declare module './app/payments/payment-service.js' {
  interface PaymentService {
    [name: FieldNamed<'db'>]: InjectedWith<PaymentService, 'db', 'some form of the bean db'>;
    [name: FieldNamed<'eventBus'>]: InjectedWithBean<PaymentService, 'eventBus', 'eventBus'>;
    [name: FieldNamed<'paymentGateway'>]: InjectedWithBean<PaymentService, 'paymentGateway', 'paymentGateway'>;
  }
}

declare module './app/payments/receipt-listener.js' {
  interface ReceiptListener {
    [name: FieldNamed<'db'>]: InjectedWith<ReceiptListener, 'db', 'some form of the bean db'>;
    [name: FieldNamed<'log'>]: InjectedWith<ReceiptListener, 'log', 'some form of the bean log'>;
    [name: FieldNamed<'tenant'>]: InjectedWith<ReceiptListener, 'tenant', 'some form of the bean tenant'>;
  }
}

declare module './app/security/access-policy.js' {
  interface AccessPolicy {
    [name: FieldNamed<'db'>]: InjectedWith<AccessPolicy, 'db', 'some form of the bean db'>;
    [name: FieldNamed<'user'>]: InjectedWith<AccessPolicy, 'user', 'some form of the bean user'>;
  }
}
