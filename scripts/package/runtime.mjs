// Goes into the bundle, where plugins.mjs adds the calls to it.
import { fileURLToPath, pathToFileURL } from 'node:url';

/** Handles a failed `import()`. Jest refuses them all unless Node runs with --experimental-vm-modules. */
export function requireInstead(specifier) {
  return (refusal) => {
    if (!refusal?.code?.startsWith?.('ERR_VM_DYNAMIC_IMPORT_CALLBACK_MISSING')) throw refusal;
    try {
      // Not the bare `require`: bundlers warn of one whose argument they cannot read.
      const exports = module.require(specifier.startsWith('file:') ? fileURLToPath(specifier) : specifier);
      return { ...exports, default: exports };
    } catch (error) {
      if (error?.code === 'MODULE_NOT_FOUND') error.code = 'ERR_MODULE_NOT_FOUND';
      throw error;
    }
  };
}

/** Stands for `import.meta.url`. Inside a user's ES module bundle, that bundle is taken to be the main script. */
export function bundleUrl() {
  return pathToFileURL(typeof __filename === 'string' ? __filename : (process.argv[1] ?? 'main.js')).href;
}
