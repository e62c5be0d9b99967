import { built } from '../built.js';
import { decorate } from '../decorate.js';

const { annotation, Aspect, Before, createApp } = await import(built('heddle'));

export const CHECK = '';

export async function guard(types, session) {
  const Role = annotation('Role', { enforced: true, by: 'roleAspect' });
  class RoleAspect {
    check(call) {
      session.require(call.annotation(Role));
    }
  }
  decorate(Before('@annotation(Role)'), RoleAspect.prototype, 'check');
  Aspect()(RoleAspect);

  // An override inherits the annotation from the method that it overrides.
  for (const type of types) decorate(Role('admin'), Object.getPrototypeOf(type).prototype ?? type.prototype, 'work');
  const app = await createApp({ classes: [...types, RoleAspect] });
  return types.map((type) => app.get(type));
}
