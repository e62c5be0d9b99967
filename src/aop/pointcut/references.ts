// Replaces references to named pointcuts with what they name, and gives each control flow its bit.
import { suggest } from '../../errors/suggest.js';
import type { Packages } from '../../meta/metadata/packages.js';
import { lineage, nameOf, type Class } from '../../meta/reflect/classes.js';
import { AlreadyReported } from '../../support/faults.js';
import { DESIGNATOR_NAMES } from './parse.js';
import { syntaxError } from './reader.js';
import type { Expression, Flow, Pointcut, Reference } from './tree.js';
import type { PointcutPredicate } from './predicates.js';

/** References can double a pointcut at every step, so the limits are on what it comes to with them written out. */
const MOST_PARTS = 20_000;
const DEEPEST_NESTING = 250;

export interface NamedPointcut {
  readonly aspect: Class;
  readonly name: string;
  /** Nothing if its text is bad, which has been reported. */
  readonly expression: Expression | undefined;
}

interface Resolved {
  readonly pointcut: Pointcut;
  readonly parts: number;
  readonly height: number;
}

interface Scope {
  readonly where: string;
  readonly aspect: Class | undefined;
  /** The named pointcuts that led here. */
  readonly trail: readonly NamedPointcut[];
}

export class ReferenceResolver {
  readonly named: NamedPointcut[] = [];
  /** The functions of the option `pointcuts`, by name. Undefined for a bad one, which has been reported. */
  readonly predicates = new Map<string, PointcutPredicate | undefined>();
  readonly #linked = new Map<NamedPointcut, Resolved | undefined>();
  #nextBit = 1n;
  /** Whether any pointcut so far has asked for them. Until one does, they need not be looked for. */
  readonly mentions = { statics: false, accessors: false };

  constructor(readonly packages: Packages) {}

  define(named: NamedPointcut): void {
    // One aspect class may be registered under several bean names.
    if (!this.named.some(({ aspect, name }) => aspect === named.aspect && name === named.name)) this.named.push(named);
  }

  /** @param aspect Where a bare `name()` is looked up. */
  link(expression: Expression, where: string, aspect?: Class): Pointcut {
    return this.#link(expression, { where, aspect, trail: [] }, 0).pointcut;
  }

  check(named: NamedPointcut): void {
    this.#linkNamed(named, [], 0);
  }

  #link(expression: Expression, scope: Scope, depth: number): Resolved {
    const { span } = expression;
    const refuse = (problem: string) =>
      syntaxError(scope.where, span, `with its named pointcuts written out, ${problem}`, {
        hint: 'Refer to fewer of them.',
      });
    const tooDeep = `it nests deeper than ${DEEPEST_NESTING} levels`;
    if (depth > DEEPEST_NESTING) throw refuse(tooDeep);

    let parts = 1;
    let height = 0;
    const count = (linked: Resolved): Pointcut => {
      parts += linked.parts;
      height = Math.max(height, linked.height + 1);
      if (parts > MOST_PARTS) throw refuse(`it has more than ${MOST_PARTS} parts`);
      if (height > DEEPEST_NESTING) throw refuse(tooDeep);
      return linked.pointcut;
    };
    const inner = (operand: Expression) => count(this.#link(operand, scope, depth + 1));
    const done = (pointcut: Pointcut): Resolved => ({ pointcut, parts, height });

    switch (expression.is) {
      case 'not':
        return done({ is: 'not', span, operand: inner(expression.operand) });
      case 'and':
      case 'or':
        return done({ is: expression.is, span, operands: expression.operands.map(inner) });
      case 'cflow':
      case 'cflowbelow': {
        const flow: Flow = { entry: inner(expression.operand), bit: this.#nextBit };
        this.#nextBit <<= 1n;
        return done({ is: expression.is, span, flow });
      }
      case 'reference': {
        const predicate = this.#findPredicate(expression, scope);
        if (predicate) return done({ is: 'predicate', span, predicate });
        return done(count(this.#linkNamed(this.#find(expression, scope), scope.trail, depth + 1)));
      }
      case 'execution':
        this.mentions.statics ||= expression.isStatic;
        this.mentions.accessors ||= expression.access !== undefined;
        return done(expression);
      default:
        return done(expression);
    }
  }

  #linkNamed(named: NamedPointcut, trail: readonly NamedPointcut[], depth: number): Resolved {
    if (named.expression && !this.#linked.has(named)) {
      this.#linked.set(named, undefined);
      const scope = { where: labelOf(named), aspect: named.aspect, trail: [...trail, named] };
      this.#linked.set(named, this.#link(named.expression, scope, depth));
    }
    const linked = this.#linked.get(named);
    if (!linked) throw new AlreadyReported();
    return linked;
  }

  /** An aspect's own pointcut of that name comes first. */
  #findPredicate({ path }: Reference, { aspect }: Scope): PointcutPredicate | undefined {
    const isOwn = this.named.some((named) => named.aspect === aspect && named.name === path[0]);
    if (path.length > 1 || isOwn || !this.predicates.has(path[0]!)) return undefined;
    const predicate = this.predicates.get(path[0]!);
    if (!predicate) throw new AlreadyReported();
    return predicate;
  }

  #find({ path, span }: Reference, { where, aspect, trail }: Scope): NamedPointcut {
    const name = path.at(-1)!;
    const owner = path.slice(0, -1).join('.');
    const isOwner = (type: Class) => owner === nameOf(type) || owner === this.packages.qualifiedName(type);
    const sameName = this.named.filter((named) => named.name === name);
    const own = sameName.filter((named) => named.aspect === aspect && (!owner || lineage(aspect).some(isOwner)));
    const exact = own.length > 0 || !owner ? own : sameName.filter((named) => isOwner(named.aspect));
    const [found, other] = exact.length > 0 ? exact : sameName.filter((named) => lineage(named.aspect).some(isOwner));

    const written = path.join('.');
    if (!found) {
      const known = this.named.map((named) => (named.aspect === aspect && !owner ? named.name : labelOf(named)));
      throw syntaxError(where, span, `no pointcut is named ${written}()`, {
        suggestions:
          sameName.length > 0
            ? sameName.map(labelOf)
            : suggest(written, [...known, ...this.predicates.keys(), ...DESIGNATOR_NAMES]),
        hint: 'Name one in the option "pointcuts", or with @Pointcut in a registered aspect; from outside that, write TheAspect.name().',
      });
    }
    if (other) {
      const choices = [found, other].map((named) => `${this.packages.qualifiedName(named.aspect)}.${name}()`);
      throw syntaxError(where, span, `${written}() could mean more than one pointcut`, {
        hint: `Write ${choices.join(' or ')}; @Package tells two aspects of one name apart.`,
      });
    }
    if (trail.includes(found)) {
      const circle = [...trail.slice(trail.indexOf(found)), found].map(labelOf).join(' -> ');
      throw syntaxError(where, span, `named pointcuts refer to each other: ${circle}`, {
        hint: 'Move what they share into a pointcut that refers to none of them.',
      });
    }
    return found;
  }
}

function labelOf({ aspect, name }: NamedPointcut): string {
  return `${nameOf(aspect)}.${name}`;
}

/** The control flows that a pointcut reads, inner ones first. */
export function flowsIn(pointcut: Pointcut): Flow[] {
  if ('flow' in pointcut) return [...new Set([...flowsIn(pointcut.flow.entry), pointcut.flow])];
  if ('operands' in pointcut) return [...new Set(pointcut.operands.flatMap(flowsIn))];
  return 'operand' in pointcut ? flowsIn(pointcut.operand) : [];
}
