import { existsSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { messageOf, shown, WrongCall } from './mistakes.js';

export function isFile(path: string): boolean {
  return existsSync(path) && statSync(path).isFile();
}

export function write(file: string, text: string): void {
  writing(file, () => {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, text);
  });
}

export function writing<T>(file: string, work: () => T): T {
  try {
    return work();
  } catch (cause) {
    const hint = 'Name another file with --out.';
    throw new WrongCall('CANNOT_WRITE', `${shown(file)} cannot be written.`, { details: [messageOf(cause)], hint });
  }
}
