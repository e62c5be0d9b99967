import { readFileSync, statSync } from 'node:fs';
import { unreadable } from './errors.js';

const LARGEST_FILE = 4 * 2 ** 20;
const SAVE_AS_UTF8 = 'Save it as UTF-8.';

/** The text of a settings file, with `\n` line ends. Undefined if it does not exist. `name` is for messages. */
export function readTextFile(path: string, name: string): string | undefined {
  let bytes: Buffer | undefined;
  try {
    const stats = statSync(path);
    if (stats.isFile() && stats.size <= LARGEST_FILE) bytes = readFileSync(path);
    else throw unreadable(name, stats.isFile() ? 'it is larger than 4 MiB' : 'it is not a file');
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT' || code === 'ENOTDIR') return undefined;
    throw syscall ? unreadable(name, `the system answered ${code}`) : error;
  }
  return decode(bytes, name).replace(/\r\n?/g, '\n');
}

function decode(bytes: Buffer, name: string): string {
  // Windows tools write UTF-16, which starts with a byte order mark or has a zero byte in its first character.
  const encoding =
    bytes[0] === 0xfe || bytes[0] === 0 ? 'utf-16be' : bytes[0] === 0xff || bytes[1] === 0 ? 'utf-16le' : 'utf-8';
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw unreadable(name, `it is not valid ${encoding.toUpperCase()}`, SAVE_AS_UTF8);
  }
  if (text.includes('\0')) throw unreadable(name, 'it holds zero bytes, as UTF-32 or a binary file does', SAVE_AS_UTF8);
  return text;
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length;
}
