// Written by "heddle types" for the environment 'development'. Do not edit: run it again.
// With --strict, which later runs keep. To turn it off, delete this file first.
/* eslint-disable */
// Left out: the bean 'dataSource', since it is a factory of no known class.
import type { Beans } from 'heddle';

interface Found {
  auditAspect: typeof import('./src/app/audit/audit-aspect.js').AuditAspect.prototype;
  greetingService: typeof import('./src/app/notes/greeting-service.js').GreetingService.prototype;
  noteService: typeof import('./src/app/notes/note-service.js').NoteService.prototype;
}

declare module 'heddle' {
  interface Beans extends Found {}
}

declare module './src/app/notes/note.js' {
  interface Note extends Omit<{
    debugSave: (...args: any[]) => any;
  }, keyof typeof import('heddle/domain').Entity.prototype> {}
}

interface FoundPointcuts {
  'execution(* notes.*Service.*(..))': [
    typeof import('./src/app/audit/audit-aspect.js').AuditAspect.prototype,
    | [typeof import('./src/app/notes/greeting-service.js').GreetingService.prototype, 'greetingService', 'GreetingService', 'greet', true]
    | [typeof import('./src/app/notes/note-service.js').NoteService.prototype, 'noteService', 'NoteService', 'add' | 'count', true]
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

declare module './src/app/notes/greeting-service.js' {
  interface GreetingService {
    [name: FieldNamed<'noteService'>]: InjectedWithBean<GreetingService, 'noteService', 'noteService'>;
  }
}
