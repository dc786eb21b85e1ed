import { checkListener } from './check.js';
import { HookedRegistry } from './hooked-registry.js';
import type { ListSettings } from './list-settings.js';
import type { ListenerOptions } from './listener-options.js';
import { NONE, type GuardFactory, type Registry, type Snapshot } from './registry.js';
import type { Subscription } from './subscription.js';

/** A list of listeners for each key. It holds only lists that are not empty, so keys may come and go without a leak. */
export class RegistryMap<K> {
  private readonly registries = new Map<K, Registry>();

  /** @param onEmpty called after the last listener of the last key has left. */
  constructor(
    private readonly settings: ListSettings,
    private readonly onEmpty?: () => void,
  ) {}

  /** Whether no key has a listener. */
  get isEmpty(): boolean {
    return this.registries.size === 0;
  }

  add(key: K, listener: unknown, options?: ListenerOptions, createGuard?: GuardFactory): Subscription {
    return (this.registries.get(key) ?? this.create(key)).add(listener, options, createGuard);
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

  private create(key: K): Registry {
    const registry: Registry = new HookedRegistry(this.settings, {
      onFirstListener: () => this.registries.set(key, registry),
      onLastListener: () => {
        this.registries.delete(key);
        if (this.isEmpty) this.onEmpty?.();
      },
    });
    return registry;
  }
}
