import type { BeanInfo } from '../../index.js';

/** The bean's name counts for a stand-in or a factory without a type, but not for `@Component class PidController`. */
export function isController({ kind, type, name }: BeanInfo): boolean {
  return (
    kind === 'controller' || (kind === 'component' && name.endsWith('Controller') && !type?.name.endsWith('Controller'))
  );
}
