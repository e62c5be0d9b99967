import { createApp } from 'heddle';
import { ContainerModule } from 'inversify';
import * as v6 from 'inversify6';
import * as v7 from 'inversify7';
import * as v80 from 'inversify80';

await createApp({
  modules: [new ContainerModule(() => {}), new v7.ContainerModule(() => {}), new v80.ContainerModule(() => {})],
});
// @ts-expect-error inversify 6 is not supported
await createApp({ modules: [new v6.ContainerModule(() => {})] });
