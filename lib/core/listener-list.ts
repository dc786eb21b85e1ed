import { checkListener, checkOptions } from './check.js';
import { fire, fireAsync } from './fire.js';
import { HookedRegistry, type ListHooks } from './hooked-registry.js';
import { listSettings, type ListOptions } from './list-settings.js';
import type { ListenerOptions } from './listener-options.js';
import type { ArgumentsOf, Listener } from './listener.js';
import { Registry } from './registry.js';
import type { EventObject } from './event-object.js';
import type { Subscription } from './subscription.js';

const REGISTRY = Symbol('listeners');

/** A list of listeners of the interface `L`, for a source that keeps it in a field rather than use the mixin. */
export class ListenerList<L = { handleEvent(event: EventObject): void }> {
  private readonly [REGISTRY]: Registry;

  constructor(options: ListOptions & ListHooks = {}) {
    checkOptions(options, { onFirstListener: 'function', onLastListener: 'function' });
    const settings = listSettings(options);
    const { onFirstListener, onLastListener } = options;
    this[REGISTRY] =
      onFirstListener || onLastListener
        ? new HookedRegistry(settings, { onFirstListener, onLastListener })
        : new Registry(settings);
  }

  /** The number of registrations. */
  get size(): number {
    return this[REGISTRY].size;
  }

  /** Registers a listener. Without `allowDuplicates`, adding it again returns its first `Subscription`. */
  add(listener: Listener<L>, options?: ListenerOptions): Subscription {
    return this[REGISTRY].add(listener, options);
  }

  /** Removes the listener's earliest registration, and tells whether it had one. */
  remove(listener: Listener<L>): boolean {
    return this[REGISTRY].remove(listener);
  }

  /** Whether the listener is registered. */
  has(listener: Listener<L>): boolean {
    checkListener(listener);
    return this[REGISTRY].find(listener) !== undefined;
  }

  /** Removes every listener. */
  clear(): void {
    this[REGISTRY].clear();
  }

  /** A copy of the listeners, in calling order. */
  toArray(): Listener<L>[] {
    return this[REGISTRY].toArray() as Listener<L>[];
  }

  /**
   * Calls `method` on each listener that was registered when the call began.
   *
   * @throws {EventException} after the last listener, if any failed.
   */
  fire<K extends keyof L>(method: K, ...args: ArgumentsOf<L, K>): void {
    if (args.length === 1) fire(this[REGISTRY], method, args[0]);
    else fire(this[REGISTRY], method, args[0], args);
  }

  /** As `fire`, but awaits each listener in turn, and rejects where `fire` throws. */
  fireAsync<K extends keyof L>(method: K, ...args: ArgumentsOf<L, K>): Promise<void> {
    return fireAsync(this[REGISTRY], method, args);
  }
}
