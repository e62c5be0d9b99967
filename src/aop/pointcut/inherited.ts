// A pointcut on a class leaves out what the class only inherits, which is easily overlooked.
import type { BeanFacts, Shadow } from './facts.js';
import { conditionOf } from './match.js';
import type { Pointcut } from './tree.js';

/** Whether the pointcut misses the method, and would select it if the bean's class declared it. */
export function missesAsInherited(pointcut: Pointcut, bean: BeanFacts, method: Shadow): boolean {
  if (method.declarers[0] === bean.type || conditionOf(pointcut, bean, method)) return false;
  const asDeclared = { ...method, declarers: [bean.type, ...method.declarers] };
  return conditionOf(pointcut, bean, asDeclared) !== false && !rulesOut(pointcut, bean, method);
}

/** Whether a negation leaves the method out, which is then taken to be meant. */
function rulesOut(part: Pointcut, bean: BeanFacts, method: Shadow): boolean {
  if (part.is === 'not') return conditionOf(part, bean, method) === false;
  return part.is === 'and' && part.operands.some((operand) => rulesOut(operand, bean, method));
}
