// Tells when two compiled test files are one program, so that running the second would show nothing new.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';

const RELATIVE_IMPORT = /\b(?:from|import|require)\s*\(?\s*['"](\.[^'"]*)['"]/g;
/** Signs that a module reaches files of the checkout by their paths, which its imports do not show. */
const REACHES_FILES =
  /\bimport\.meta\b|\bimport\s*\{[^}]*\broot\b|\bimport\s*\*.*paths\.js|['"`/](?:samples|build|test)\//;
/** These need the checkout only for a scratch folder, a working folder and the compiler. */
const NEEDS_NO_DATA = /^support\/(?:paths|process|compile)\.js$/;

/** The paths of the test files in `folder`, from there. */
export function testsIn(folder) {
  return readdirSync(folder, { recursive: true })
    .map((path) => path.replaceAll('\\', '/'))
    .filter((path) => /\.(test|browser)\.js$/.test(path))
    .sort((a, b) => a.localeCompare(b));
}

/** Whether `test` and all that it imports are the same in both folders, byte for byte, and it reads no other file. */
export function isSameTest(test, folder, otherFolder) {
  const paths = new Set([test]);
  for (const path of paths) {
    const [text, otherText] = [folder, otherFolder].map((each) => read(join(each, path)));
    if (text !== otherText) return false;
    // An import in the text of a scratch file names nothing here.
    if (text === undefined) continue;
    if (REACHES_FILES.test(text) && !NEEDS_NO_DATA.test(path)) return false;
    for (const [, target] of text.matchAll(RELATIVE_IMPORT)) paths.add(posix.join(path, '..', target));
  }
  return true;
}

function read(file) {
  return existsSync(file) && statSync(file).isFile() ? readFileSync(file, 'utf8') : undefined;
}
