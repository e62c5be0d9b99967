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

/** Windows tools write UTF-16. Without a byte order mark, the zero byte of the first character gives it away. */
function decode(bytes: Buffer, name: string): string {
  const [first, second] = bytes;
  const isBigEndian = (first === 0xfe && second === 0xff) || first === 0;
  const isLittleEndian = (first === 0xff && second === 0xfe) || second === 0;
  const encoding = isBigEndian ? 'utf-16be' : isLittleEndian ? 'utf-16le' : 'utf-8';
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw unreadable(name, `it is not valid ${encoding.toUpperCase()}`, SAVE_AS_UTF8);
  }
  if (text.includes('\0')) throw unreadable(name, 'it holds zero bytes, as UTF-32 or a binary file does', SAVE_AS_UTF8);
  // Files that were joined may each have had a mark.
  return text.replace(/^\uFEFF+/gm, '');
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length;
}
