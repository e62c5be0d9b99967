// Usage: node scripts/package/lint.mjs TARBALL. publint, which has no option to leave one finding out.
import { readFileSync } from 'node:fs';
import { publint } from 'publint';
import { formatMessage } from 'publint/utils';

const tarball = new Uint8Array(readFileSync(process.argv[2])).buffer;
const { messages, pkg } = await publint({ pack: { tarball }, level: 'warning' });
// The main entry has one declaration file for both formats on purpose: see declarations.mjs.
const isMeant = ({ code, path }) => code === 'EXPORTS_TYPES_INVALID_FORMAT' && path.join(' ') === 'exports . types';
for (const message of messages.filter((each) => !isMeant(each))) {
  console.error(formatMessage(message, pkg));
  process.exitCode = 1;
}
