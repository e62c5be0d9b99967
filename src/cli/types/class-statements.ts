// What the checks must know of a class, and only its source tells.
import type { AnyNode, Class } from 'acorn';
import { membersOf, nameIn } from '../places/source-file.js';

export function typeParametersOf(node: object): string[] {
  const { typeParameters } = node as { typeParameters?: { params: { name: string | { name: string } }[] } };
  return typeParameters?.params.map(({ name }) => (typeof name === 'string' ? name : name.name)) ?? [];
}

export function declaresField(node: Class | undefined, field: string): boolean {
  return instanceMember(node, field)?.type === 'PropertyDefinition';
}

/** The compiler takes such a method to return `void`, just as one that lacks its `return`. */
export function alwaysThrows(node: Class | undefined, method: string): boolean {
  const member = instanceMember(node, method);
  return member?.type === 'MethodDefinition' && endsInThrow(member.value.body) && !returns(member.value.body);
}

export function instanceMember(node: Class | undefined, name: string) {
  return node && membersOf(node).find((each) => !each.static && !each.computed && nameIn(each.key) === name);
}

function endsInThrow(node: AnyNode | null | undefined): boolean {
  switch (node?.type) {
    case 'BlockStatement':
      return endsInThrow(node.body.at(-1));
    case 'IfStatement':
      return endsInThrow(node.consequent) && endsInThrow(node.alternate);
    case 'TryStatement':
      return (
        endsInThrow(node.finalizer) || (endsInThrow(node.block) && (!node.handler || endsInThrow(node.handler.body)))
      );
    default:
      return node?.type === 'ThrowStatement';
  }
}

function returns(node: AnyNode | null | undefined): boolean {
  if (typeof node?.type !== 'string' || node.type.includes('Function')) return false;
  return node.type === 'ReturnStatement' || Object.values(node).flat().some(returns);
}
