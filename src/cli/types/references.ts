// How the generated file names a class or a function.
import { dirname, isAbsolute, relative, sep } from 'node:path';
import type { Class as ClassNode } from 'acorn';
import { oncePer } from '../../support/lookups.js';
import { className } from '../explanation.js';
import type { Export, Modules } from './modules.js';
import { Statements } from './statements.js';
import { IDENTIFIER, quoted } from './syntax.js';

export class References {
  readonly exportOf = oncePer((value: object) => this.modules.exportOf(value));
  readonly statements = new Statements();

  constructor(
    private readonly modules: Modules,
    private readonly file: string,
  ) {}

  /** The statement that declares an exported class of the user's. Only with that does an interface merge. */
  async declarationOf(type: object): Promise<ClassNode | undefined> {
    const exported = await this.exportOf(type);
    if (!exported || !isAbsolute(exported.module)) return undefined;
    const found = this.statements.declared(exported.module, className(type));
    // The parser takes `export default @Service class` for an expression.
    return found.find((each) => each.type.startsWith('Class')) as ClassNode | undefined;
  }

  /** Whether it is written in TypeScript, and in no library. */
  isOwn(value: object): boolean {
    return this.modules.isOwnTypeScript(value);
  }

  /** The file names its source, while the user's code may import its build: to the compiler those are two classes. */
  isAmbiguous(value: object | undefined): boolean {
    return value !== undefined && this.modules.isBuiltElsewhere(value);
  }

  /** The type of the class or function itself. */
  async to(value: object): Promise<string | undefined> {
    if (isGlobal(value)) return `typeof globalThis.${className(value)}`;
    const exported = await this.exportOf(value);
    if (!exported || !IDENTIFIER.test(exported.name)) return undefined;
    return `typeof import(${this.specifier(exported)}).${exported.name}`;
  }

  specifier({ module }: Export): string {
    if (!isAbsolute(module)) return quoted(module);
    const path = relative(dirname(this.file), module)
      .replaceAll(sep, '/')
      .replace(/\.([cm]?)tsx?$/, '.$1js');
    return quoted(path.startsWith('../') ? path : `./${path}`);
  }
}

export function isGlobal(value: object): boolean {
  const name = className(value);
  return Object.hasOwn(globalThis, name) && Reflect.get(globalThis, name) === value;
}
