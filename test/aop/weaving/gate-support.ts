import { annotation } from 'heddle';
import { start } from '../../support/apps.js';

export const Secured = annotation('Secured', { enforced: true });
export const PURGE = 'execution(* purge(..))';

export function deny() {
  throw new Error('denied');
}

export const secured = { before: '@annotation(Secured)', optional: true, run: deny };

/** Each way to guard `purge`: what it does to the class, and the config that has `deny` run for it. */
export const GUARDS = {
  'an annotation on the method': { mark: (type) => Secured(type.prototype, 'purge'), config: { advice: [secured] } },
  'an annotation on the class': {
    mark: (type) => Secured(type),
    config: { advice: [{ before: `@target(Secured) && ${PURGE}`, optional: true, run: deny }] },
  },
  annotate: { mark() {}, config: { annotate: [{ on: PURGE, with: [Secured()] }], advice: [secured] } },
  'advice that is marked as a guard': { mark() {}, config: { advice: [{ before: PURGE, guard: true, run: deny }] } },
  'a rule': {
    mark() {},
    config: { advice: [{ before: PURGE, run: deny }], rules: [{ name: 'checked', every: PURGE, meets: 'deny' }] },
  },
};

/** Boots a strict app in which the class is the bean `vault`, and gives that. */
export async function vaultOf(type, config: object = { advice: [secured] }) {
  return (await start({ env: 'test', strict: true, beans: { vault: { class: type } }, ...config })).get<any>('vault');
}

/** Advice that lets each call of a `@Secured` method through, and the signatures of those calls. */
export function counting(pointcut = '@annotation(Secured)') {
  const checked: string[] = [];
  return { checked, advice: [{ before: pointcut, run: (call) => void checked.push(call.signature) }] };
}
