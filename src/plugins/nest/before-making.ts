// Nest has no hook between reading a module and making its providers: by the time that it calls anything of ours, the
// first constructors have run. But it keeps modules and providers in public Maps, and walks a module's providers before
// it makes any. That walk is the hook. Each boot checks that it came, so another order in Nest is a fault and no gap.
import type { ModulesContainer } from '@nestjs/core';
import type { Module } from './graph.js';
import type { Nest } from './load.js';

/** Calls `listener` for each module, lazy ones too, of every Nest app that imports `marker`. Other apps are left alone. */
export function beforeMaking(
  { core }: Nest,
  marker: object,
  listener: (modules: ModulesContainer, module: Module) => void,
): void {
  const followed = new WeakSet<ModulesContainer>();
  const follow = (modules: ModulesContainer, module: Module) => {
    const { providers } = module;
    const told = new Set<string>();
    const walk = providers.forEach.bind(providers);
    const value: typeof walk = (...args) => {
      // Others walk them too, and a lazy module that is loaded again may have new ones.
      const all = [...providers.values(), ...module.controllers.values()];
      if (all.some((each) => !told.has(each.id))) listener(modules, module);
      for (const each of all) told.add(each.id);
      walk(...args);
    };
    Object.defineProperty(providers, 'forEach', { value, configurable: true, writable: true });
  };
  const { prototype } = core.ModulesContainer;
  const set: ModulesContainer['set'] = Reflect.get(prototype, 'set');
  prototype.set = function (token, module) {
    set.call(this, token, module);
    if (followed.has(this)) follow(this, module);
    else if (module.metatype === marker) {
      followed.add(this);
      for (const each of this.values()) follow(this, each);
    }
    return this;
  };
}
