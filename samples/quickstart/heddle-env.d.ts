// Written by "heddle types" for the environment 'development'. Do not edit: run it again.
// With --strict, which later runs keep. To turn it off, delete this file first.
/* eslint-disable */
// Left out: the bean 'dataSource', since it is a factory of no known class.
import type { Beans } from 'heddle';

interface Found {
  auditAspect: typeof import('./app/security/aspects.js').AuditAspect.prototype;
  authService: typeof import('./app/security/auth-service.js').AuthService.prototype;
  noteService: typeof import('./app/flex/note-service.js').NoteService.prototype;
  securityAspect: typeof import('./app/security/aspects.js').SecurityAspect.prototype;
  teslaService: typeof import('./app/flex/tesla-service.js').TeslaService.prototype;
  vaultService: typeof import('./app/security/vault-service.js').VaultService.prototype;
}

declare module 'heddle' {
  interface Beans extends Found {}
}

declare global {
  interface String extends Omit<{
    abbreviate: import('heddle').Helpers<typeof import('./string-helpers.js').StringHelpers>['abbreviate'];
    isBlank: import('heddle').Helpers<typeof import('./string-helpers.js').StringHelpers>['isBlank'];
  }, never> {}
}

interface FoundPointcuts {
  'execution(* com.example.flex..*Service..*(..))': [
    typeof import('./app/security/aspects.js').SecurityAspect.prototype,
    | [typeof import('./app/flex/note-service.js').NoteService.prototype, 'noteService', 'NoteService', 'add', true]
    | [typeof import('./app/flex/tesla-service.js').TeslaService.prototype, 'teslaService', 'TeslaService', 'charge', true]
  ];
  'target(com.example.security.Audited)': [
    typeof import('./app/security/aspects.js').AuditAspect.prototype,
    | [typeof import('./app/flex/tesla-service.js').TeslaService.prototype, 'teslaService', 'TeslaService', 'charge', true]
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

declare module './app/flex/tesla-service.js' {
  interface TeslaService {
    [name: FieldNamed<'noteService'>]: InjectedWithBean<TeslaService, 'noteService', 'noteService'>;
  }
}

declare module './app/security/aspects.js' {
  interface AuditAspect {
    [name: FieldNamed<'authService'>]: InjectedWithBean<AuditAspect, 'authService', 'authService'>;
  }
}

declare module './app/security/aspects.js' {
  interface SecurityAspect {
    [name: FieldNamed<'authService'>]: InjectedWithBean<SecurityAspect, 'authService', 'authService'>;
  }
}
