import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';

/** The package to measure: this checkout, or the earlier commit that `HEDDLE_BENCH_PACKAGE` holds. */
export const packageUrl = process.env.HEDDLE_BENCH_PACKAGE
  ? pathToFileURL(`${process.env.HEDDLE_BENCH_PACKAGE}/`)
  : new URL('..', import.meta.url);
const { exports } = JSON.parse(readFileSync(new URL('package.json', packageUrl), 'utf8'));

/** What an `import` of `heddle` or one of its subpaths loads, by the package's own export map. */
export function built(specifier) {
  let target = exports[specifier.replace('heddle', '.')];
  while (typeof target !== 'string') target = target.import ?? target.default;
  return new URL(target, packageUrl).href;
}
