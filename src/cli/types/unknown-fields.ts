// The fields that must get no index signature: none but `unknown` itself accepts `unknown` or a type parameter.
import type { Class } from 'acorn';
import { instanceMember, typeParametersOf } from './class-statements.js';
import type { Statements } from './statements.js';

/** What is read of the parser's nodes for types. */
interface TypeNode {
  readonly type: string;
  readonly typeAnnotation?: TypeNode;
  readonly types?: readonly TypeNode[];
  readonly typeName?: { readonly name?: string };
  readonly typeArguments?: { readonly params: readonly TypeNode[] };
}

/** For each type parameter in scope, whether it may be `unknown`. */
type Scope = ReadonlyMap<string, boolean>;

/** The built-in types that may give their first argument back. */
const TRANSPARENT = ['Awaited', 'Exclude', 'Extract', 'NoInfer'];

export function mayBeUnknown(statements: Statements, file: string, owner: Class, field: string): boolean {
  const test = (node: TypeNode | undefined, from: string, scope: Scope, within: readonly object[]): boolean => {
    const here = (each: TypeNode | undefined) => test(each, from, scope, within);
    switch (node?.type) {
      // Only the compiler can work the last two out.
      case 'TSUnknownKeyword':
      case 'TSConditionalType':
      case 'TSIndexedAccessType':
        return true;
      case 'TSTypeAnnotation':
      case 'TSParenthesizedType':
        return here(node.typeAnnotation);
      case 'TSUnionType':
        return node.types!.some(here);
      case 'TSIntersectionType':
        return node.types!.every(here);
      case 'TSTypeReference': {
        const [name = '', given = []] = [node.typeName!.name, node.typeArguments?.params];
        if (scope.has(name)) return scope.get(name)!;
        if (TRANSPARENT.includes(name)) return here(given[0]);
        return statements.find(from, name).some((found) => {
          const alias = found.node as TypeNode;
          if (alias.type !== 'TSTypeAliasDeclaration' || within.includes(alias)) return false;
          const bound = new Map(
            typeParametersOf(alias).map((each, index) => [each, !given[index] || here(given[index])]),
          );
          return test(alias.typeAnnotation, found.file, bound, [...within, alias]);
        });
      }
      default:
        return false;
    }
  };
  const parameters = new Map(typeParametersOf(owner).map((name) => [name, true]));
  return test(annotationOf(owner, field), file, parameters, []);
}

/** On a field, an accessor's value, or a constructor's parameter that declares one. */
function annotationOf(owner: Class, field: string): TypeNode | undefined {
  type Typed = { name?: string; typeAnnotation?: TypeNode; returnType?: TypeNode; parameter?: Typed; left?: Typed };
  const member = instanceMember(owner, field);
  if (member?.type === 'PropertyDefinition') return (member as Typed).typeAnnotation;
  if (member)
    return (member.value as Typed).returnType ?? (member.value.params[0] as Typed | undefined)?.typeAnnotation;
  const constructor = instanceMember(owner, 'constructor');
  const parameters = constructor?.type === 'MethodDefinition' ? (constructor.value.params as Typed[]) : [];
  return parameters.map(({ parameter }) => parameter?.left ?? parameter).find((each) => each?.name === field)
    ?.typeAnnotation;
}
