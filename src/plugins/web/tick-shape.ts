// V8 forgets the shape of the objects that `process.nextTick` queues if a full collection finds none alive, as it may
// during a start or a quiet moment. From then on every tick of the process takes several times as long, and Node's HTTP
// server needs several for each request. One object that stays alive prevents that.
import { executionAsyncResource } from 'node:async_hooks';

const kept: object[] = [];

export function keepTickShape(): void {
  process.nextTick(() => (kept[0] ??= executionAsyncResource()));
}
