import { Around, Aspect, Component, Pointcut, type JoinPoint } from 'heddle';

@Component
export class Metrics {
  readonly timings = new Map<string, { calls: number; totalMs: number }>();

  record(name: string, ms: number): void {
    const { calls = 0, totalMs = 0 } = this.timings.get(name) ?? {};
    this.timings.set(name, { calls: calls + 1, totalMs: totalMs + ms });
  }
}

/** Written by hand. At the default order it runs inside the guards and outside the cache, so it times hits too. */
@Aspect
export class TimingAspect {
  metrics!: Metrics;

  @Pointcut('@within(Service) && execution(public * *(..))')
  serviceMethod() {}

  @Around('serviceMethod()')
  time(call: JoinPoint) {
    const started = performance.now();
    const stop = () => this.metrics.record(call.signature, performance.now() - started);
    if (call.isAsync) return (call.proceed() as Promise<unknown>).finally(stop);
    try {
      return call.proceed();
    } finally {
      stop();
    }
  }
}
