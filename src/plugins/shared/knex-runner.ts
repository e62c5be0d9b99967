// knex's private runner, which takes a connection and sends one builder's statements through it.
import type { Transform } from 'node:stream';

export interface Builder {
  client: object;
  /** Set by `.connection()`. */
  readonly _connection?: unknown;
  /** Only a schema builder has it. */
  readonly _sequence?: unknown;
}

export interface StreamRequest {
  readonly stream: Transform;
  readonly hasHandler: boolean;
}

export interface Runner {
  client: object;
  connection: object | undefined;
  ensureConnection(work: unknown, streaming?: StreamRequest): Promise<unknown>;
}

/** Chooses a client, such as a transaction's, when the statements are about to be sent. It calls `runOn` with that. */
type Redirection = (runOn: (client: object) => Promise<unknown>, streaming?: StreamRequest) => Promise<unknown>;

/** Makes `runner` use the connection of another client, where it would take one from its own pool. */
export function redirect(runner: Runner, builder: Builder, choose: Redirection): Runner {
  const run = runner.ensureConnection.bind(runner);
  runner.ensureConnection = (work, streaming) =>
    choose((client) => {
      runner.client = client;
      if (!builder._sequence) return run(work, streaming);
      // A change of the schema sends further statements, through the client of its builder.
      const own = builder.client;
      builder.client = client;
      return run(work, streaming).finally(() => (builder.client = own));
    }, streaming);
  return runner;
}
