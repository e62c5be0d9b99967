import { Aspect, Before, type JoinPoint } from 'heddle';

@Aspect
export class AuditAspect {
  // `npx heddle explain auditAspect` lists the methods that this selects.
  @Before('execution(* notes.*Service.*(..))')
  log(call: JoinPoint): void {
    console.log(`audit: ${call.beanName}.${String(call.methodName)}`);
  }
}
