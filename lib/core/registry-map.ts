import { checkListener } from './check.js';
import type { ListSettings } from './list-settings.js';
import type { ListenerOptions } from './listener-options.js';
import type { Registration } from './registration.js';
import { NONE, Registry, type GuardFactory, type Snapshot } from './registry.js';
import type { Subscription } from './subscription.js';

/** A list of listeners for each key. It holds only lists that are not empty, so keys may come and go without a leak. */
export class RegistryMap<K> {
  private readonly registries = new Map<K, Registry>();

  /** @param onEmpty called after the last listener of the last key has left. */
  constructor(
    private readonly settings: ListSettings,
    private readonly onEmpty?: () => void,
  ) {}

  add(key: K, listener: unknown, options?: ListenerOptions, createGuard?: GuardFactory): Subscription {
    const registry = this.registries.get(key) ?? new KeyedRegistry(this.settings, this, key);
    const subscription = registry.add(listener, options, createGuard);
    if (registry.size === 1) this.registries.set(key, registry);
    return subscription;
  }

  remove(key: K, listener: unknown): boolean {
    checkListener(listener);
    return this.registries.get(key)?.remove(listener) ?? false;
  }

  has(key: K): boolean {
    return this.registries.has(key);
  }

  toArray(key: K): object[] {
    return this.registries.get(key)?.toArray() ?? [];
  }

  snapshot(key: K): Snapshot {
    return this.registries.get(key)?.snapshot() ?? NONE;
  }

  /** Removes every listener of every key. */
  clear(): void {
    for (const registry of this.registries.values()) registry.clear();
  }

  /** Called by a list that has become empty. */
  forget(key: K): void {
    this.registries.delete(key);
    if (this.registries.size === 0) this.onEmpty?.();
  }
}

/** Lighter than a `HookedRegistry` with two closures, which counts in a tree with a list on every node. */
class KeyedRegistry<K> extends Registry {
  constructor(
    settings: ListSettings,
    private readonly map: RegistryMap<K>,
    private readonly key: K,
  ) {
    super(settings);
  }

  override unlink(registration: Registration): void {
    super.unlink(registration);
    if (this.size === 0) this.map.forget(this.key);
  }
}
