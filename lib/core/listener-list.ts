import { functionAsObject } from './calling/function-as-object.js';
import { checkListener } from '../base/check.js';
import { ask, askAsync } from './delivery/ask.js';
import { fire, fireAsync, fireWith, forEach } from './delivery/fire.js';
import type { EventObject } from './event-object.js';
import type { ArgumentsOf, Listener } from './listener.js';
import { stateSlot, type Holder, type NOMINAL } from '../base/state-slot.js';
import { listSettings, type ListOptions } from './options/list-options.js';
import type { ListenerOptions } from './options/listener-options.js';
import { HookedRegistry, type ListHooks } from './storage/hooked-registry.js';
import { Registry } from './storage/registry.js';
import type { Subscription } from './storage/subscription.js';

/** The options of `ListenerList`: those of every list, and two hooks. */
export interface ListenerListOptions extends ListOptions, ListHooks {}

/** An action whose result can be an answer. Not shared, so that a user's .d.ts files spell it out rather than import it. */
type Asking<L, R> = ((listener: L) => R) &
  ([Extract<Awaited<R>, boolean>] extends [never] ? { 'must return the answer of the listener': true } : unknown);

/** Marks a list that was given options. A copy takes the mark along, but not the options, which lie in the slot. */
const HAS_OPTIONS = /* @__PURE__ */ Symbol('has options');

const slot = /* @__PURE__ */ stateSlot(registryOfCopy, (state) => Registry.is(state));

function registryOfCopy(copy: object): Registry {
  if (!(HAS_OPTIONS in copy)) return new Registry(listSettings());
  throw new TypeError(
    'This ListenerList is a copy, which has lost its options. Construct a new one in the copied object.',
  );
}

function registryOf(list: object): Registry {
  const state = (list as Holder<Registry>)[slot.key];
  return Registry.is(state) ? state : slot.get(list);
}

/** A list of listeners of the interface `L`, for a source that keeps it in a field rather than use the mixin. */
export class ListenerList<L = { handleEvent(event: EventObject): void }> {
  declare private readonly [NOMINAL]: never;

  constructor(options: ListenerListOptions = {}) {
    const settings = listSettings(options, { onFirstListener: 'function', onLastListener: 'function' });
    const { onFirstListener, onLastListener } = options;
    const hooked = onFirstListener ?? onLastListener;
    slot.set(this, hooked ? new HookedRegistry(settings, { onFirstListener, onLastListener }) : new Registry(settings));
    if (Object.keys(options).length > 0) Object.assign(this, { [HAS_OPTIONS]: true });
  }

  /** The number of registrations. */
  get size(): number {
    return registryOf(this).size;
  }

  /** Registers a listener. If it is added twice, it is called once, and stays until both subscriptions have ended. */
  add(listener: Listener<L>, options?: ListenerOptions): Subscription {
    return registryOf(this).add(listener, options);
  }

  /**
   * Removes the listener, and tells whether it was registered.
   * Of duplicate registrations, the earliest is removed, or the latest under `lastFirst`.
   */
  remove(listener: Listener<L>): boolean {
    return registryOf(this).remove(listener);
  }

  /** Whether the listener is registered. */
  has(listener: Listener<L>): boolean {
    checkListener(listener);
    return registryOf(this).find(listener) !== undefined;
  }

  /** Removes every listener. */
  clear(): void {
    registryOf(this).clear();
  }

  /** A copy of the listeners, in calling order. */
  toArray(): Listener<L>[] {
    return registryOf(this).toArray() as Listener<L>[];
  }

  /**
   * The listeners as `forEach` presents them, in calling order, for a loop of your own that uses their
   * results. Calling them does not use up `once`. Changing the array does not change the list.
   */
  snapshot(): readonly L[] {
    return registryOf(this)
      .toArray()
      .map((listener) => functionAsObject(listener)) as L[];
  }

  /**
   * Calls `method` on each listener that was registered when the call began.
   *
   * @throws {EventException} after the last listener, if any failed.
   */
  fire<K extends keyof L>(method: K, ...args: ArgumentsOf<L, K>): void {
    if (args.length === 1) fire(registryOf(this), method, args[0]);
    else fireWith(registryOf(this), method, args);
  }

  /**
   * Fires by giving each listener to `action`: `list.forEach((listener) => listener.doorOpened(event))`.
   *
   * @param event what the exception handler gets as the event.
   * @throws {EventException} after the last listener, if any action failed.
   */
  forEach(action: (listener: L) => unknown, event?: unknown): void {
    forEach(registryOf(this), action, event);
  }

  /** As `fire`, but awaits each listener in turn, and rejects where `fire` throws. */
  fireAsync<K extends keyof L>(method: K, ...args: ArgumentsOf<L, K>): Promise<void> {
    return fireAsync(registryOf(this), method, args);
  }

  /**
   * Lets the listeners veto: gives each to `action`, until that returns `false`. An error ends the asking, unwrapped.
   *
   * @returns whether no listener has vetoed.
   */
  ask<R extends boolean | void>(action: Asking<L, R>): boolean {
    return ask(registryOf(this), action);
  }

  /** As `ask`, but awaits each answer in turn. */
  askAsync<R extends boolean | void | PromiseLike<boolean | void>>(action: Asking<L, R>): Promise<boolean> {
    return askAsync(registryOf(this), action);
  }
}

/** Makes a `ListenerList` that is a view of a source's existing registry. */
export function listOver(registry: Registry): ListenerList<unknown> {
  const list = Object.create(ListenerList.prototype);
  // Freezing makes the property read-only, as `slot.set` would, in a fraction of the time.
  list[slot.key] = registry;
  return Object.freeze(list);
}
