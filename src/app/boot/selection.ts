// Says why a bean exists, what is wrapped around it, and why it gets the beans that it does.
import type { Container } from '../../container/container.js';
import type { Definition } from '../../container/definition/definition.js';
import { beansIn, type Dependency } from '../../container/wiring/state.js';
import { nameOfMember } from '../../meta/reflect/classes.js';
import type { Choice, Selection } from '../types.js';

export function selectionOf(container: Container, bean: Definition): Selection {
  const decoratedBy: string[] = [];
  for (let outer = bean; outer.inner; outer = outer.inner) decoratedBy.unshift(outer.options.decoratedAt!);

  const choiceOf = ({ bean: given, askedAs: type }: Dependency, place: string): Choice[] => {
    if (!given || !type) return [];
    if (given.definition.source.isList) {
      return [{ for: place, type, reason: 'list', beans: beansIn(given.plan.args).map(({ name }) => name), over: [] }];
    }
    const over = container.registry.declaredAs(type).flatMap(({ name }) => (name === given.name ? [] : name));
    const reason = given.definition.options.primary ? 'primary' : 'exact class';
    return over.length > 0 ? [{ for: place, type, reason, beans: [given.name], over }] : [];
  };
  const { args, fields } = container.stateOf(container.managingDefinition(bean)).plan;
  const choices = [
    ...args.flatMap((arg, index) => choiceOf(arg, `argument ${index + 1}`)),
    ...fields.flatMap((each) => choiceOf(each, nameOfMember(each.field))),
  ];
  return {
    ...(bean.options.primary && { primary: true }),
    ...(bean.order !== 0 && { order: bean.order }),
    ...(bean.undecorated.options.when && { conditional: true }),
    ...(bean.undecorated.options.carried && { carried: true }),
    ...(decoratedBy.length > 0 && { decoratedBy }),
    ...(choices.length > 0 && { choices }),
  };
}
