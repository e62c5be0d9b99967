import type { RuleConfig } from 'heddle';
import { Secured } from 'heddle/aspects';

/** The app does not boot if one of these is broken. heddle.lock lists the advice that results. */
export const rules: RuleConfig[] = [
  { name: 'every service checks its caller', every: '@target(Service)', meets: 'SecuredAspect' },
  { name: 'only its owner pays an invoice', every: 'bean(paymentService)', carries: Secured('owner') },
  { name: 'controllers do not query', beans: '*Controller', mayNotUse: 'Kysely' },
];
