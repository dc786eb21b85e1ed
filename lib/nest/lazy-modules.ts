// Nest calls no hook for a module that is loaded lazily, so this watches the loader.
import { LazyModuleLoader, ModuleRef, type ModulesContainer } from '@nestjs/core';
import type { NestModule } from './scopes.js';

const watchers = new WeakMap<LazyModuleLoader, (loaded: ModuleRef) => Promise<void>>();
let isInstalled = false;

/** Lets `afterLazyLoad` see the end of a load that began before its call, as one in a provider's constructor can. */
export function watchLazyLoads(): void {
  if (isInstalled) return;
  isInstalled = true;
  const load = Reflect.get(LazyModuleLoader.prototype, 'load');
  LazyModuleLoader.prototype.load = async function (...args) {
    const loaded = await load.apply(this, args);
    await watchers.get(this)?.(loaded);
    return loaded;
  };
}

/** Each `load` gives the action its module and all that the module imports, awaits the action, and shares its failure. */
export function afterLazyLoad(
  loader: LazyModuleLoader,
  modules: ModulesContainer,
  action: (loaded: NestModule[]) => Promise<void>,
): void {
  watchers.set(loader, (loaded) => {
    const all = new Set([...modules.values()].filter((each) => each.getProviderByKey(ModuleRef).instance === loaded));
    for (const { imports } of all) for (const each of imports) all.add(each);
    return action([...all]);
  });
}
