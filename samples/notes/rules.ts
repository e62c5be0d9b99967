import type { RuleConfig } from 'heddle';

/** The app does not boot if one of these is broken. heddle.lock lists the advice that results. */
export const rules: RuleConfig[] = [
  {
    name: 'every service checks the role before it opens a transaction',
    every: '@target(Service) && !bean(mailService) && !bean(notificationService)',
    meets: 'RoleAspect.check',
    outside: 'TransactionAspect',
  },
  {
    name: 'every action but the health check needs a signed-in user',
    every: '@target(Controller) && !bean(healthController)',
    meets: 'filter "signIn" (before)',
  },
  { name: 'controllers open no transactions', never: '@target(Controller) && @annotation(Transactional)' },
  { name: 'services know nothing of controllers', beans: 'services..*', mayNotUse: 'controllers..*' },
];
