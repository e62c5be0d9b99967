import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { minifySync, Visitor } from 'rolldown/utils';

const RUNTIME = fileURLToPath(new URL('runtime.mjs', import.meta.url));

/** Reads each file with its source map, so that the bundle's map leads to the TypeScript. */
export function compilerOutput() {
  return {
    name: 'compiler-output',
    load(file) {
      if (!existsSync(`${file}.map`)) return null;
      return { code: readFileSync(file, 'utf8'), map: readFileSync(`${file}.map`, 'utf8') };
    },
  };
}

/**
 * Puts a package's ES modules into the bundle that uses them, and its licence beside it. jsonc-parser needs that: users'
 * bundlers cannot follow the `require` calls in its UMD build, and Node cannot load its other build.
 */
export function inlinedPackage(name) {
  const manifest = new URL(import.meta.resolve(`${name}/package.json`));
  const fileOf = (path) => fileURLToPath(new URL(path, manifest));
  return {
    name: 'inlined-package',
    resolveId: (id) => (id === name ? fileOf(JSON.parse(readFileSync(manifest, 'utf8')).module) : null),
    // What is not called may be left out.
    transform: (_, id) => (id.startsWith(fileOf('.')) ? { moduleSideEffects: false } : null),
    generateBundle() {
      this.emitFile({ type: 'asset', fileName: `${name}.LICENSE.md`, source: readFileSync(fileOf('LICENSE.md')) });
    },
  };
}

/**
 * Lets the source use `import()`, `import.meta.url` and Node's modules plainly, though each fails somewhere in a
 * CommonJS file: see runtime.mjs. No edit moves a line, so the source maps still hold.
 */
export function portableLoading() {
  return {
    name: 'portable-loading',
    transform: {
      filter: { id: { exclude: RUNTIME }, code: /\bimport(\(|\.meta)/ },
      handler(code) {
        const edits = [];
        new Visitor({
          ImportExpression({ source, end }) {
            if (source.value?.startsWith('.')) return;
            edits.push([end, end, `.catch(loadAnotherWay(${code.slice(source.start, source.end)}))`]);
          },
          MemberExpression({ object, property, start, end }) {
            if (object.type === 'MetaProperty' && property.name === 'url') edits.push([start, end, 'bundleUrl()']);
          },
        }).visit(this.parse(code));
        if (edits.length === 0) return null;
        for (const [start, end, text] of edits.sort(([a], [b]) => b - a)) {
          code = code.slice(0, start) + text + code.slice(end);
        }
        return { code: `${code}\nimport { bundleUrl, loadAnotherWay } from ${JSON.stringify(RUNTIME)};`, map: null };
      },
    },
    // A user's ES module bundle has no `require` for what the bundler leaves out. Node before 22.3 has only that.
    renderChunk: (code) => ({
      code: code.replaceAll(/\brequire(\("node:[\w/]+"\))/g, '(process.getBuiltinModule?.$1 ?? require$1)'),
      map: null,
    }),
  };
}

/**
 * Shortens the names of variables and #private members in one bundle, which takes a tenth off the time to import it.
 * Its lines stay, and so do the names of classes, functions and public methods, which stack traces show.
 */
export function shortLocalNames(bundle) {
  return {
    name: 'short-local-names',
    renderChunk(code, { name, fileName }) {
      if (name !== bundle) return null;
      const { errors, ...shortened } = minifySync(fileName, code, {
        mangle: { toplevel: false, keepNames: true },
        compress: false,
        codegen: { removeWhitespace: false, asciiOnly: true },
        sourcemap: true,
      });
      if (errors.length > 0) this.error(errors[0].message);
      return { code: shortened.code, map: shortened.map };
    },
  };
}

/**
 * Puts the bundler's few helpers into each bundle that calls them, since loading their own file takes longer than
 * parsing them. They take the place of one `require`, on its line, so the source maps still hold.
 */
export function inlinedHelpers() {
  const file = 'rolldown-runtime.cjs';
  const load = `require("./${file}")`;
  return {
    name: 'inlined-helpers',
    generateBundle(_, files) {
      const { code } = minifySync(file, files[file].code, { mangle: false, compress: false });
      const helpers = `((exports) => { ${code}; return exports; })({})`;
      delete files[file];
      for (const chunk of Object.values(files).filter(({ type }) => type === 'chunk')) {
        chunk.code = chunk.code.replace(`\n${load};`, '\n').replace(load, () => helpers);
      }
    },
  };
}

/** Notes the names that each entry's source exports. Its bundle has internal ones too. */
export function noteExports(exportsByEntry) {
  return {
    name: 'note-exports',
    generateBundle(_, files) {
      for (const { name, facadeModuleId } of Object.values(files).filter((file) => file.isEntry)) {
        exportsByEntry.set(name, this.getModuleInfo(facadeModuleId).exports.toSorted());
      }
    },
  };
}

/** src/internal.ts only passes names on. Without this it would be an empty bundle, which each plugin has to load. */
export function skipReexports(file) {
  return {
    name: 'skip-reexports',
    transform: (code, id) => (id === file ? { code, map: null, moduleSideEffects: false } : null),
  };
}
