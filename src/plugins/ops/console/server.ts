// Serves `heddle status`, `top` and `trace`.
import { createServer } from 'node:net';
import { HeddleError, type App } from '../../../index.js';
import { detached } from '../../../support/async-context.js';
import { failure, reportError } from '../../../support/reports.js';
import { readCommand, type Problem } from '../../shared/ops-protocol.js';
import { partsOf } from '../../shared/parts.js';
import type { Ops } from '../ops-bean.js';
import { Connection, tooManyClients } from './connection.js';
import { Shapes } from './shapes.js';
import { listenPrivately } from './socket-file.js';
import { top } from './top.js';
import { trace } from './trace.js';

const MOST_CLIENTS = 16;

interface ConsoleOptions {
  readonly socket: string;
  readonly values: boolean;
  /** The name of the bean `ops`. */
  readonly bean: string;
}

/** Gives the function that ends every command and stops listening. */
export async function serveConsole(app: App, { socket, values, bean }: ConsoleOptions): Promise<() => void> {
  const connections = new Set<Connection>();
  let made: Shapes | undefined;
  const shapes = () => (made ??= new Shapes(app, values));
  // Rows and bindings pass through the `dataSource` of persistence(), so a trace shows its statements instead.
  const ours = [bean, ...(app.domainClasses.length > 0 || partsOf(app).statementWatchers ? ['dataSource'] : [])];
  const isOurs = (name: string) => ours.includes(name) || name.startsWith('heddle.');

  async function serve(connection: Connection): Promise<void> {
    if (connections.size > MOST_CLIENTS) throw tooManyClients(MOST_CLIENTS);
    const asked = readCommand(await connection.readLine());
    if (connection.isOver) return;
    if (asked.command === 'top') return top(app, asked, connection, isOurs);
    if (asked.command === 'trace') return trace(app, asked, connection, isOurs, shapes());
    const ops = app.get<Ops>(bean);
    const result = await (asked.command === 'status' ? ops.status() : ops[asked.command](asked.name));
    connection.send({ type: 'result', result });
    connection.end('done');
  }

  // Half open, so that a client that has said all still gets its answer.
  const server = createServer({ allowHalfOpen: true }, (client) => {
    const connection = new Connection(client, (error) => problemOf(error, shapes()));
    connections.add(connection);
    client.on('close', () => connections.delete(connection));
    void detached(() => serve(connection).catch((error: unknown) => connection.fail(error)));
  });
  const stop = await listenPrivately(server.unref(), socket);
  server.on('error', (error) => reportError(app, failure('SOCKET_UNUSABLE', `Listening on ${socket}`, error)));
  return () => {
    for (const connection of connections) connection.close();
    stop();
  };
}

/** An error with a cause may quote it, so it shows no more than a traced one does. */
function problemOf(error: unknown, shapes: Shapes): Problem {
  if (!(error instanceof HeddleError) || 'cause' in error) {
    return { code: 'COMMAND_FAILED', summary: `The app threw ${shapes.ofError(error)}.` };
  }
  const { code, summary, details, suggestions, hint } = error;
  return { code, summary, details, suggestions, hint };
}
