import { once } from 'node:events';
import { constants } from 'node:os';
import spawn from 'cross-spawn';
import { badUsage, messageOf } from '../mistakes.js';
import { SIGNALS } from '../terminal.js';

const STREAMS = { stdout: 'inherit', stderr: ['inherit', 2, 2], nowhere: 'ignore' } as const;

/** Runs a program without a shell. Gives its exit code, or for a signal what a shell would. */
export async function runCommand(
  [program, ...args]: readonly string[],
  variables: NodeJS.ProcessEnv,
  output: keyof typeof STREAMS,
): Promise<number> {
  const stdio = STREAMS[output];
  const child = spawn(program!, args, {
    env: { ...process.env, ...variables },
    stdio: typeof stdio === 'string' ? stdio : [...stdio],
  });
  let received: NodeJS.Signals | undefined;
  const passOn = (signal: NodeJS.Signals) => {
    received = signal;
    // A terminal sends its Ctrl+C to the program too.
    if (signal !== 'SIGINT' || !process.stdin.isTTY) child.kill(signal);
  };
  for (const signal of SIGNALS) process.on(signal, passOn);
  try {
    const [code, signal] = (await once(child, 'exit')) as [number | null, NodeJS.Signals | null];
    const endedBy = code ? undefined : (signal ?? received);
    return endedBy ? 128 + constants.signals[endedBy] : code!;
  } catch (error) {
    const hint = 'Give the program and each argument as a word of its own, as in: heddle coverage -- npm test';
    throw badUsage(`"${program}" could not be run.`, { details: [messageOf(error)], hint });
  } finally {
    for (const signal of SIGNALS) process.off(signal, passOn);
  }
}
