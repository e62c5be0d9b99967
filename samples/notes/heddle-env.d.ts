// Written by "heddle types" for the environment 'development'. Do not edit: run it again.
// With --strict, which later runs keep. To turn it off, delete this file first.
/* eslint-disable */
// Left out: the bean 'dataSource', since it is a factory of no known class.
import type { Beans } from 'heddle';

interface Found {
  accountController: typeof import('./app/controllers/account-controller.js').AccountController.prototype;
  accountService: typeof import('./app/services/account-service.js').AccountService.prototype;
  eventBus: typeof import('heddle/events').EventBus.prototype;
  healthController: typeof import('./app/controllers/health-controller.js').HealthController.prototype;
  jobRunner: typeof import('heddle/jobs').JobRunner.prototype;
  mailService: typeof import('./app/services/mail-service.js').MailService.prototype;
  noteController: typeof import('./app/controllers/note-controller.js').NoteController.prototype;
  noteService: typeof import('./app/services/note-service.js').NoteService.prototype;
  notificationService: typeof import('./app/services/notification-service.js').NotificationService.prototype;
  projectController: typeof import('./app/controllers/project-controller.js').ProjectController.prototype;
  projectService: typeof import('./app/services/project-service.js').ProjectService.prototype;
  roleAspect: typeof import('./app/security/role-aspect.js').RoleAspect.prototype;
  session: typeof import('./app/security/session.js').Session.prototype;
}

declare module 'heddle' {
  interface Beans extends Found {}
}

declare module './app/domain/account.js' {
  interface Account extends Omit<{
    debugSave: (...args: any[]) => any;
  }, keyof typeof import('heddle/domain').Entity.prototype> {}
}

declare module './app/domain/note.js' {
  interface Note extends Omit<{
    debugSave: (...args: any[]) => any;
    readonly projectId: any;
  }, keyof typeof import('heddle/domain').Entity.prototype> {}
}

declare module './app/domain/project.js' {
  interface Project extends Omit<{
    addToNotes: (...args: any[]) => any;
    debugSave: (...args: any[]) => any;
    readonly ownerId: any;
    removeFromNotes: (...args: any[]) => any;
  }, keyof typeof import('heddle/domain').Entity.prototype> {}
}

interface FoundPointcuts {
  '(@annotation(heddle.Transactional) || ((@target(heddle.Transactional) || @within(heddle.Transactional)) && execution(async * *(..)))) || (heddleStaticTransactional() && execution(async * *(..)))': [
    unknown,
    | [typeof import('./app/services/project-service.js').ProjectService.prototype, 'projectService', 'ProjectService', 'create' | 'remove', true]
  ];
  '@annotation(Secured) || @target(Secured)': [
    typeof import('./app/security/role-aspect.js').RoleAspect.prototype,
    | [typeof import('./app/services/account-service.js').AccountService.prototype, 'accountService', 'AccountService', 'create' | 'me', true]
    | [typeof import('./app/services/note-service.js').NoteService.prototype, 'noteService', 'NoteService', 'add' | 'list', true]
    | [typeof import('./app/services/project-service.js').ProjectService.prototype, 'projectService', 'ProjectService', 'create' | 'get' | 'list' | 'remove', true]
  ];
  '@annotation(heddle.On) && heddleKnownListener()': [
    unknown,
    | [typeof import('./app/services/notification-service.js').NotificationService.prototype, 'notificationService', 'NotificationService', 'confirm', true]
  ];
  '@annotation(heddle.Scheduled) && heddleKnownJob()': [
    unknown,
    | [typeof import('./app/services/notification-service.js').NotificationService.prototype, 'notificationService', 'NotificationService', 'remind', true]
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

declare module './app/controllers/account-controller.js' {
  interface AccountController {
    [name: FieldNamed<'accountService'>]: InjectedWithBean<AccountController, 'accountService', 'accountService'>;
  }
}

declare module './app/controllers/health-controller.js' {
  interface HealthController {
    [name: FieldNamed<'dataSource'>]: InjectedWith<HealthController, 'dataSource', 'some form of the bean dataSource'>;
  }
}

declare module './app/controllers/note-controller.js' {
  interface NoteController {
    [name: FieldNamed<'noteService'>]: InjectedWithBean<NoteController, 'noteService', 'noteService'>;
  }
}

declare module './app/controllers/project-controller.js' {
  interface ProjectController {
    [name: FieldNamed<'projectService'>]: InjectedWithBean<ProjectController, 'projectService', 'projectService'>;
  }
}

declare module './app/security/role-aspect.js' {
  interface RoleAspect {
    [name: FieldNamed<'session'>]: InjectedWithBean<RoleAspect, 'session', 'session'>;
  }
}

declare module './app/security/session.js' {
  interface Session {
    [name: FieldNamed<'request'>]: InjectedWith<Session, 'request', 'some form of the bean request'>;
  }
}

declare module './app/services/account-service.js' {
  interface AccountService {
    [name: FieldNamed<'session'>]: InjectedWithBean<AccountService, 'session', 'session'>;
  }
}

declare module './app/services/note-service.js' {
  interface NoteService {
    [name: FieldNamed<'projectService'>]: InjectedWithBean<NoteService, 'projectService', 'projectService'>;
  }
}

declare module './app/services/notification-service.js' {
  interface NotificationService {
    [name: FieldNamed<'mailService'>]: InjectedWithBean<NotificationService, 'mailService', 'mailService'>;
  }
}

declare module './app/services/project-service.js' {
  interface ProjectService {
    [name: FieldNamed<'eventBus'>]: InjectedWithBean<ProjectService, 'eventBus', 'eventBus'>;
    [name: FieldNamed<'noteService'>]: InjectedWithBean<ProjectService, 'noteService', 'noteService'>;
    [name: FieldNamed<'session'>]: InjectedWithBean<ProjectService, 'session', 'session'>;
  }
}
