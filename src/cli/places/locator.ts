// Turns a subject into the place where its name is written. In doubt it gives none.
import type { Class as ClassNode, Node } from 'acorn';
import type { Class } from '../../index.js';
import { bodyOf, lineage, type InClass, type Subject } from '../../internal.js';
import { oncePer } from '../../support/lookups.js';
import { className } from '../explanation.js';
import { shown, type Place } from '../mistakes.js';
import type { Engine } from './engine.js';
import { assignmentIn, memberIn, parametersIn, SourceFile, type Declaration } from './source-file.js';
import { positionOf } from './source-maps.js';

interface FoundClass extends Declaration<ClassNode> {
  readonly source: SourceFile;
}

export class Locator {
  readonly #sources = new Map<string, SourceFile>();
  readonly #classOf = oncePer((type: object) => this.#findClass(type));

  constructor(private readonly engine: Engine) {}

  placeOf(subject: Subject): Place | undefined {
    if ('fn' in subject) return this.#ofFunction(subject.fn);
    if ('file' in subject) {
      const source = this.#source(subject.file);
      return place(source, only(source.classesNamed(subject.className))?.label);
    }
    if (typeof subject.type !== 'function') return undefined;
    const classes = lineage(subject.type as Class);
    if (subject.member !== undefined) return this.#ofMember(classes, subject);
    return subject.parameter === undefined ? this.#ofClass(classes) : this.#ofParameter(classes, subject.parameter);
  }

  #ofClass(classes: readonly Class[]): Place | undefined {
    for (const [index, type] of classes.entries()) {
      const found = this.#classOf(type);
      // A class decorator may put a subclass in the class's place, without a name or under the same one.
      const parent = classes[index + 1];
      const name = className(type);
      const isStandIn = parent && found?.name !== name && [className(parent), className({})].includes(name);
      if (!isStandIn) return found && place(found.source, found.label);
    }
    return undefined;
  }

  #ofParameter(classes: readonly Class[], index: number): Place | undefined {
    for (const type of classes) {
      const found = this.#classOf(type);
      if (!found) return undefined;
      const parameters = parametersIn(found.node);
      if (parameters && parameters[0]?.type !== 'RestElement') return place(found.source, parameters[index]);
    }
    return undefined;
  }

  #ofMember(classes: readonly Class[], subject: InClass): Place | undefined {
    const { member, isStatic, access } = subject;
    for (const type of classes) {
      const found = this.#classOf(type);
      const name = found && memberIn(found.node, subject);
      if (name) return place(found.source, name);
      const own = Object.getOwnPropertyDescriptor(isStatic ? type : type.prototype, member!);
      const fn: unknown = own && Reflect.get(own, access ?? 'value');
      if (typeof fn !== 'function') continue;
      // It has a computed name, or was copied here, or wraps what the class inherits.
      const written = this.#ofFunction(bodyOf(fn), member);
      if (written || !found) return written;
    }
    for (const type of isStatic ? [] : classes.toReversed()) {
      const found = this.#classOf(type);
      const name = found && assignmentIn(found.node, member!);
      if (name) return place(found.source, name);
    }
    return undefined;
  }

  /** @param member What it must be written as, so that a wrapper does not pass for it. */
  #ofFunction(fn: object, member?: string | symbol): Place | undefined {
    const position = positionOf(this.engine, fn);
    if (!position) return undefined;
    const source = this.#source(position.file);
    const found = position.isStale ? only(source.functionsNamed(className(fn))) : source.functionAt(position);
    if (!found) return undefined;
    const isComputed = found.name === undefined && found.label !== found.node;
    return member === undefined || isComputed || found.name === member ? place(source, found.label) : undefined;
  }

  #findClass(type: object): FoundClass | undefined {
    const position = positionOf(this.engine, type);
    if (!position) return undefined;
    const source = this.#source(position.file);
    const named = source.classesNamed(className(type));
    const exact = source.classAt(position);
    // A constructor that the compiler wrote has no mapping of its own, so there the name decides.
    const byPosition = exact && named.includes(exact) ? exact : source.around(named, position);
    const found = position.isStale ? only(named) : (byPosition ?? only(named) ?? exact);
    return found && { ...found, source };
  }

  #source(file: string): SourceFile {
    if (!this.#sources.has(file)) this.#sources.set(file, new SourceFile(file));
    return this.#sources.get(file)!;
  }
}

function only<T>(list: readonly T[]): T | undefined {
  return list.length === 1 ? list[0] : undefined;
}

function place(source: SourceFile, node: Node | undefined): Place | undefined {
  return node && { file: shown(source.file), ...source.placeOf(node) };
}
