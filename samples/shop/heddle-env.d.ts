// Written by "heddle types" for the environment 'development'. Do not edit: run it again.
// With --strict, which later runs keep. To turn it off, delete this file first.
/* eslint-disable */
import type { Beans } from 'heddle';

interface Found {
  auditAspect: typeof import('./app/ops/audit-aspect.js').AuditAspect.prototype;
  basket: typeof import('./app/orders/basket.js').Basket.prototype;
  catalogService: typeof import('./app/catalog/catalog-service.js').CatalogService.prototype;
  orderService: typeof import('./app/orders/order-service.js').OrderService.prototype;
  paymentService: typeof import('./app/billing/payment-service.js').PaymentService.prototype;
  prices: typeof globalThis.Map.prototype;
  securityAspect: typeof import('./app/security/security-aspect.js').SecurityAspect.prototype;
  shopper: typeof import('./app/security/shopper.js').Shopper.prototype;
}

declare module 'heddle' {
  interface Beans extends Found {}
}

declare module './app/orders/order.js' {
  interface Order extends Omit<{
    debugSave: OmitThisParameter<typeof import('./debug-save.js').debugSave>;
  }, never> {}
}

interface FoundPointcuts {
  '@annotation(security.Secured)': [
    typeof import('./app/security/security-aspect.js').SecurityAspect.prototype,
    | [typeof import('./app/billing/payment-service.js').PaymentService.prototype, 'paymentService', 'PaymentService', 'refund', true]
  ];
  'execution(* billing.*Service.*(..))': [
    typeof import('./app/ops/audit-aspect.js').AuditAspect.prototype,
    | [typeof import('./app/billing/payment-service.js').PaymentService.prototype, 'paymentService', 'PaymentService', 'charge' | 'refund', true]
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

declare module './app/billing/payment-service.js' {
  interface PaymentService {
    [name: FieldNamed<'orderService'>]: InjectedWithBean<PaymentService, 'orderService', 'orderService'>;
  }
}

declare module './app/catalog/catalog-service.js' {
  interface CatalogService {
    [name: FieldNamed<'prices'>]: InjectedWith<CatalogService, 'prices', 'some form of the bean prices'>;
  }
}

declare module './app/orders/order-service.js' {
  interface OrderService {
    [name: FieldNamed<'basket'>]: InjectedWithBean<OrderService, 'basket', 'basket'>;
    [name: FieldNamed<'catalogService'>]: InjectedWithBean<OrderService, 'catalogService', 'catalogService'>;
    [name: FieldNamed<'paymentService'>]: InjectedWithBean<OrderService, 'paymentService', 'paymentService'>;
  }
}

declare module './app/security/security-aspect.js' {
  interface SecurityAspect {
    [name: FieldNamed<'shopper'>]: InjectedWith<SecurityAspect, 'shopper', 'some form of the bean shopper'>;
  }
}
