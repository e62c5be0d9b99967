// Which files declare decorated classes, by name only, so that a scan can tell when one is not exported.
import { callSites } from '../reflect/call-sites.js';
import { nameOf, type Class } from '../reflect/classes.js';
import { shared } from '../reflect/shared-state.js';

/** A decorator is applied by the file itself or by a compiler's helper, a few frames above ours. */
const FRAMES_READ = 5;

const declared = shared('declared', () => new Map<string, Map<string, string>>());
const scans = shared('scans', () => ({ underWay: 0 }));

/** Reading the stack is slow, so it is done only during a scan, or `always` for a class too important to miss. */
export function noteDeclaration(type: Class, label: string, always: boolean): void {
  if (scans.underWay === 0 && !always) return;
  const files = callSites(noteDeclaration, FRAMES_READ).flatMap((frame) => frame.getFileName() ?? []);
  // The first frame is ours, and our decorators are all in one bundle.
  const file = files.find((name) => name !== files[0] && !/[\\/]node_modules[\\/]/.test(name));
  if (file === undefined) return;
  const classes = declared.get(file) ?? new Map<string, string>();
  declared.set(file, classes.set(nameOf(type), label));
}

export async function whileScanning<T>(load: () => Promise<T>): Promise<T> {
  scans.underWay++;
  try {
    return await load();
  } finally {
    scans.underWay--;
  }
}

/** Class name → decorator, for a file given as Node names it: by URL for ES modules, else by path. */
export function declaredIn(file: string): ReadonlyMap<string, string> | undefined {
  return declared.get(file);
}
