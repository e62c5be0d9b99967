import { HeddleError, type BeanDefinition, type Definitions } from '../../index.js';

/**
 * For a plugin's `define`: adds a bean that users inject by name. An app's own bean of that name would take its place
 * in silence, so that is a fault. `overrides` still replaces it.
 *
 * @param plugin Such as `events()`. Its option `bean` must rename the bean.
 */
export function addPublicBean(
  definitions: Definitions,
  name: string,
  definition: BeanDefinition,
  plugin: string,
): void {
  if (!definitions.list.some((bean) => bean.name === name)) return definitions.add(name, definition);
  throw new HeddleError('DUPLICATE_BEAN', `${plugin} brings the bean "${name}", but there is one already.`, {
    hint: `Rename one, as with the option "bean" of ${plugin}. To replace it, use "overrides".`,
  });
}
