export type { ErrorCode } from './errors/codes.js';
export { HeddleError, type HeddleErrorDetails } from './errors/heddle-error.js';
export { checkOptions, type OptionRule } from './errors/options.js';
export { suggest } from './errors/suggest.js';

export {
  annotatedMembers,
  annotation,
  annotationsOf,
  type AnnotatedMember,
  type Annotation,
  type AnnotationType,
  type AnnotationUse,
  type CalledAnnotation,
} from './meta/metadata/annotations.js';
export { ReturnsPromise } from './meta/metadata/returns-promise.js';
export type { Change } from './meta/patching/change.js';
export { Implements, Marker } from './meta/metadata/markers.js';
export { Package } from './meta/metadata/packages.js';
export type { Class } from './meta/reflect/classes.js';
export { Category, use } from './meta/metaclass/categories.js';
export type { MetaHook, MetaMethod, MetaProperty } from './meta/metaclass/introspection.js';
export { metaClass } from './meta/metaclass/meta-class.js';
export type { ClassMetaClass, Helpers, MetaClass } from './meta/metaclass/types.js';
export type { Invocation } from './meta/patching/state.js';

export type { AdviceConfig } from './aop/advice/registry.js';
export { After, AfterReturning, AfterThrowing, Around, Aspect, Before, Pointcut } from './aop/advice/decorators.js';
export type { AdviceDescription, MethodDescription } from './app/explanations.js';
export type { AnnotateConfig } from './aop/declarations/annotate.js';
export type { IntroduceConfig } from './aop/declarations/introduce.js';
export { Use } from './aop/declarations/use.js';
export type { MethodCandidate } from './aop/pointcut/predicates.js';
export type { RuleConfig } from './aop/rules/read.js';
export type { Call, Checks } from './aop/advice/checks.js';
export type { JoinPoint } from './aop/advice/join-point.js';
export type { MismatchReason } from './aop/pointcut/mismatch.js';

export type { BeanOptions, Scope } from './container/definition/definition.js';
export {
  Component,
  Controller,
  Domain,
  Inject,
  PostConstruct,
  PreDestroy,
  Service,
  Value,
} from './container/definition/decorators.js';
export { inWaitingCallers } from './container/creation/waiting-callers.js';
export { all, InjectionPoint, ref } from './container/definition/references.js';
export type { BeanDefinition } from './container/definition/read.js';

export { annotatedBeanMethods, type AnnotatedBeanMethod } from './app/annotated-methods.js';
export { createApp } from './app/create-app.js';
export type {
  App,
  AppConfig,
  BeanExplanation,
  BeanInfo,
  Beans,
  Definitions,
  Plugin,
  Settings,
  VerifyReport,
} from './app/types.js';
export type { AppLogger } from './support/reports.js';
export { fromEnv, fromFile, type SettingsSource } from './app/settings-sources.js';
export { createAlone } from './app/create-alone.js';
export type { BeanRequest } from './app/alone/types.js';
export { inspectApp } from './app/inspect-app.js';
export type { InspectedBean, InspectedClass, Inspection, InspectOptions } from './app/inspect/types.js';
