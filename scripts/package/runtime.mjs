// Goes into the bundle, where plugins.mjs adds the calls to it.
import { createRequire } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';

/** Handles an `import()` that failed because of the test runner. */
export function loadAnotherWay(specifier) {
  return (refusal) => {
    try {
      // Jest refuses every import() unless Node runs with --experimental-vm-modules.
      if (refusal?.code?.startsWith?.('ERR_VM_DYNAMIC_IMPORT_CALLBACK_MISSING')) {
        // Not the bare `require`: bundlers warn of one whose argument they cannot read.
        const exports = module.require(specifier.startsWith('file:') ? fileURLToPath(specifier) : specifier);
        return { ...exports, default: exports };
      }
      // Vitest's vm pools cannot look a package up for a CommonJS file, whose path they take for a URL.
      if (refusal?.code === 'ERR_INVALID_URL' && (refusal.base ?? refusal.input)?.endsWith('.cjs')) {
        return import(pathToFileURL(createRequire(ownFile()).resolve(specifier)).href);
      }
    } catch (error) {
      if (error?.code === 'MODULE_NOT_FOUND') error.code = 'ERR_MODULE_NOT_FOUND';
      throw error;
    }
    throw refusal;
  };
}

/** Stands for `import.meta.url`. */
export function bundleUrl() {
  return pathToFileURL(ownFile()).href;
}

/** Inside a user's ES module bundle, that bundle is taken to be the main script. */
function ownFile() {
  return typeof __filename === 'string' ? __filename : (process.argv[1] ?? 'main.js');
}
