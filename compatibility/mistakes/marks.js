// In these apps each line that the compiler must report ends in "// wrong", and no other line may be reported.

const inOrder = (a, b) => a.localeCompare(b);

/** `file:line` of each marked line. */
export function marked(files) {
  return Object.entries(files)
    .flatMap(([path, text]) =>
      text.split('\n').flatMap((line, n) => (line.endsWith('// wrong') ? `${path}:${n + 1}` : [])),
    )
    .sort(inOrder);
}

/** `file:line` of each error in the compiler's output. An error without a place is given whole. */
export function reported(output) {
  const errors = output.split('\n').filter((line) => /\berror TS\d+/.test(line));
  return [...new Set(errors.map((line) => line.replace(/^(.+?)\((\d+),\d+\): error.*/, '$1:$2')))].sort(inOrder);
}
