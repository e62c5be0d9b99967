import { Aspect, Before, type JoinPoint } from 'heddle';

@Aspect
export class AuditAspect {
  readonly calls: string[] = [];

  @Before('execution(* shop.billing.*Service.*(..))')
  note(call: JoinPoint): void {
    this.calls.push(`${call.beanName}.${String(call.methodName)}`);
  }
}
