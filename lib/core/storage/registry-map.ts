import type { ListSettings } from '../options/list-options.js';
import type { ListenerOptions } from '../options/listener-options.js';
import type { Registration } from './registration.js';
import { NONE, Registry, type RegistrationFactory, type Snapshot } from './registry.js';
import { checkRemovable, type Subscription } from './subscription.js';

/** A list of listeners for each key. Keys may come and go without a leak. */
export class RegistryMap<K> {
  private readonly registries = new Map<K, Registry>();
  /** How many of the lists are not empty. */
  private inUse = 0;

  /** @param onEmpty called after the last listener of the last key has left. */
  constructor(
    private readonly settings: ListSettings,
    private readonly onEmpty?: () => void,
  ) {}

  add(key: K, listener: unknown, options?: ListenerOptions, create?: RegistrationFactory): Subscription {
    const registry = this.registries.get(key) ?? new MemberRegistry(this.settings, this);
    const wasEmpty = registry.size === 0;
    const subscription = registry.add(listener, options, create);
    if (wasEmpty && subscription.active) {
      this.registries.set(key, registry);
      this.inUse++;
    }
    return subscription;
  }

  remove(key: K, listener: unknown): boolean {
    checkRemovable(listener);
    return this.registries.get(key)?.remove(listener) ?? false;
  }

  find(key: K, listener: object): Registration | undefined {
    return this.registries.get(key)?.find(listener);
  }

  has(key: K): boolean {
    return Boolean(this.registries.get(key)?.size);
  }

  toArray(key: K): object[] {
    return this.registries.get(key)?.toArray() ?? [];
  }

  /** The list of each key. Some may be empty. */
  lists(): Registry[] {
    return [...this.registries.values()];
  }

  snapshot(key: K): Snapshot {
    return this.registries.get(key)?.snapshot() ?? NONE;
  }

  /** Removes every listener of every key. */
  clear(): void {
    for (const registry of this.registries.values()) registry.clear();
  }

  /**
   * Called by a list that has become empty. Empty lists are deleted only once they are the majority. In V8, deleting
   * and setting one key of a large Map over and over takes time in proportion to the Map's size.
   */
  listEmptied(): void {
    if (--this.inUse * 2 >= this.registries.size) return;
    for (const [key, { size }] of this.registries) if (size === 0) this.registries.delete(key);
    if (this.inUse === 0) this.onEmpty?.();
  }
}

/** The list of one key. It is lighter than a `HookedRegistry`, which matters in a tree with a list on every node. */
class MemberRegistry extends Registry {
  constructor(
    settings: ListSettings,
    private readonly map: { listEmptied(): void },
  ) {
    super(settings);
  }

  override delete(registration: Registration): void {
    super.delete(registration);
    if (this.size === 0) this.map.listEmptied();
  }
}
