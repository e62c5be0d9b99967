// The statements at the top of the user's modules, and where an imported name is declared.
import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { AnyNode } from 'acorn';
import { createPathsMatcher, getTsconfig } from 'get-tsconfig';
import { isFile } from '../files.js';
import { nameIn, parse } from '../places/source-file.js';

export interface Statement {
  readonly file: string;
  readonly node: AnyNode;
}

export class Statements {
  readonly #bodies = new Map<string, readonly AnyNode[]>();
  readonly #tsconfigs = new Map<string, unknown>();

  /** What the file itself declares under that name. */
  declared(file: string, name: string): AnyNode[] {
    return this.#bodyOf(file)
      .map((each) => ('declaration' in each ? (each.declaration ?? each) : each))
      .filter((each) => 'id' in each && each.id && nameIn(each.id) === name);
  }

  /** Follows imports and exports, but not into a package. */
  find(file: string, name: string, seen = new Set<string>()): Statement[] {
    if (seen.size === seen.add(`${name} ${file}`).size) return [];
    const own = this.declared(file, name);
    if (own.length > 0) return own.map((node) => ({ file, node }));
    return this.#bodyOf(file).flatMap((node) => {
      const wanted = nameBehind(node, name);
      if (wanted === undefined) return [];
      const { source } = node as { source?: { value: string } | null };
      const from = source ? this.#resolve(source.value, file) : file;
      return from ? this.find(from, wanted, seen) : [];
    });
  }

  #bodyOf(file: string): readonly AnyNode[] {
    if (!this.#bodies.has(file)) this.#bodies.set(file, parse(readFileSync(file, 'utf8'))?.body ?? []);
    return this.#bodies.get(file)!;
  }

  #resolve(specifier: string, from: string): string | undefined {
    const paths = specifier.startsWith('.') ? [resolve(dirname(from), specifier)] : this.#aliased(specifier, from);
    const endings = ['.ts', '.tsx', '.d.ts', '/index.ts'];
    return paths
      .flatMap((path) => [path.replace(/js$/, 'ts'), ...endings.map((ending) => path.replace(/\.js$/, '') + ending)])
      .find((path) => /\.[cm]?tsx?$/.test(path) && isFile(path));
  }

  #aliased(specifier: string, from: string): string[] {
    try {
      const tsconfig = getTsconfig(dirname(from), undefined, this.#tsconfigs);
      return (tsconfig && createPathsMatcher(tsconfig)?.(specifier)) ?? [];
    } catch {
      // `heddle check` reports it.
      return [];
    }
  }
}

/** What the name is called at the other end of an import or export. */
function nameBehind(node: AnyNode, name: string): string | undefined {
  if (node.type === 'ExportAllDeclaration') return node.exported ? undefined : name;
  if (node.type === 'ExportNamedDeclaration') {
    const found = node.specifiers.find(({ exported }) => nameIn(exported) === name);
    return found && nameIn(found.local);
  }
  const found =
    node.type === 'ImportDeclaration' ? node.specifiers.find(({ local }) => local.name === name) : undefined;
  return found?.type === 'ImportSpecifier' ? nameIn(found.imported) : undefined;
}
