// Runs the command again after each change, in a new process, since a process cannot forget a module.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, watch, type FSWatcher } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { shown } from '../mistakes.js';
import { nearest, type Project } from '../project.js';
import { WRONG_CALL, type Stream } from '../terminal.js';

const SOURCE = /(?<!\.d)\.[cm]?[jt]sx?$/;
/** An editor's save, or a checkout, is many events. */
const QUIET_MS = 100;

/** Ends only if the command was called wrongly. */
export async function watchTypes({ configFile }: Project, args: readonly string[], out: Stream): Promise<number> {
  const root = dirname(nearest('package.json', configFile) ?? configFile);
  const command = [...process.execArgv, process.argv[1]!, ...args.filter((arg) => arg !== '--watch')];
  const sources = new Sources(root);
  for (let isFirst = true; ; isFirst = false) {
    const [code] = await once(spawn(process.execPath, command, { stdio: ['ignore', 'inherit', 'inherit'] }), 'exit');
    if (isFirst && code === WRONG_CALL) return WRONG_CALL;
    if (isFirst) out.line(`Watching ${shown(root)} for changes.`);
    await sources.changed();
  }
}

/** One watcher for each folder, since a recursive one would take in all of node_modules. */
class Sources {
  #watchers: FSWatcher[] = [];
  #files = '';
  #isEdited = false;
  #wake = (): void => {};
  #event!: Promise<void>;

  constructor(private readonly root: string) {
    this.#look();
  }

  /** Waits until a source has been edited, added or removed since the last time. */
  async changed(): Promise<void> {
    for (;;) {
      await this.#event;
      await setTimeout(QUIET_MS);
      const [before, isEdited] = [this.#files, this.#isEdited];
      this.#look();
      if (isEdited || this.#files !== before) return;
    }
  }

  #look(): void {
    const earlier = this.#watchers;
    this.#watchers = [];
    this.#isEdited = false;
    this.#event = new Promise((resolve) => (this.#wake = resolve));
    this.#files = this.#enter(this.root).join('\n');
    for (const watcher of earlier) watcher.close();
  }

  #enter(folder: string): string[] {
    try {
      const watcher = watch(folder, (event, name) => {
        const isSource = SOURCE.test(name ?? '');
        this.#isEdited ||= isSource;
        // What appears or goes may be a folder.
        if (isSource || event === 'rename') this.#wake();
      });
      this.#watchers.push(watcher.on('error', () => this.#wake()));
      return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
        if (entry.name === 'node_modules' || entry.name.startsWith('.')) return [];
        const path = join(folder, entry.name);
        return entry.isDirectory() ? this.#enter(path) : SOURCE.test(path) ? path : [];
      });
    } catch (error) {
      // It has just gone, or is another user's.
      if (['ENOENT', 'ENOTDIR', 'EACCES', 'EPERM'].includes((error as NodeJS.ErrnoException).code!)) return [];
      throw error;
    }
  }
}
