// What our own plugins, the test kit and the command need of the core, beyond its public API. The package does not
// export this file, so anything here may change.
export { queryBeans, type MethodUnder } from './app/bean-queries.js';
export { HOST, hostIn, type Host, type HostedBean } from './app/boot/host.js';
export { isInspected, stageOf } from './app/boot/stage.js';
export { StartTimes } from './app/boot/start-times.js';
export { demandsOn, isInEffect } from './app/demands.js';
export { WITHHELD_MESSAGES } from './app/errors.js';
export { inspectWiring } from './app/inspect-app.js';
export type { Given, SelectedMethod, WiredField, WiredPointcut, Wiring } from './app/inspect/wiring.js';
export type { WithoutChecks } from './app/types.js';
export type { ArgumentAt, IfStrict, OnlyIfAny, ParametersOf } from './aop/advice/checks.js';
export { observe } from './app/observe.js';
export type { Observer } from './aop/advice/observers.js';
export type { Row } from './aop/advice/guards.js';
export type { Probe, Probes } from './aop/advice/watch.js';
export { COVERAGE_VARIABLE } from './aop/coverage/variable.js';
export { readCounts, type Counts, type CoverageRequest } from './aop/coverage/counts-file.js';
export { loadHosting, type Hosting } from './app/load-hosting.js';
export type { InternalRequestOptions } from './container/scope/request-scope.js';
export { requestBeansOf, type ActiveRequest, type RequestBean, type RequestBeans } from './app/request-beans.js';
export { isOnMethod } from './aop/advice/join-point.js';
export { VARIES_BY, type Advisor, type VariesBy } from './aop/advice/registry.js';
export { TRAITS, WARN, type AdviceTraits, type Warns } from './aop/advice/traits.js';
export { show } from './errors/describe.js';
export { IF_IT_RETURNS_A_PROMISE } from './errors/hints.js';
export {
  ANYTHING,
  BEAN_NAME,
  BOOLEAN,
  CLASSES,
  either,
  FUNCTION,
  listOf,
  oneOf,
  STRING,
  TEXT,
  wholeNumber,
} from './errors/option-rules.js';
export { invalid } from './errors/options.js';
export { about, checking, subjectsOf, type InClass, type Subject } from './errors/subjects.js';
export { initialisesField } from './meta/reflect/class-source.js';
export { bodyOf, isClassSyntax, lineage } from './meta/reflect/classes.js';
export { isGuard, needing, notAGuard, ofParameters } from './meta/metadata/annotations.js';
export { beanNameOf } from './container/definition/read.js';
export { readSetting } from './container/wiring/resolver.js';
