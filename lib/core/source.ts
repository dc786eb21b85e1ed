import type { ArgumentsOf, Listener } from './listener.js';
import type { ListenerOptions } from './options/listener-options.js';
import type { Subscription } from './storage/subscription.js';

/** The methods that `ListenerSupport()` gives a source of the listener interface `L`. */
export interface Source<L> {
  /** Registers a listener. If it is added twice, it is called once, and stays until both subscriptions have ended. */
  addListener(listener: Listener<L>, options?: ListenerOptions): Subscription;
  /**
   * Removes the listener, and tells whether it was registered.
   * Of duplicate registrations, the earliest is removed, or the latest under `lastFirst`.
   */
  removeListener(listener: Listener<L>): boolean;
  /** Removes every listener. */
  removeAllListeners(): void;
  /** A copy of the listeners, in calling order. */
  getListeners(): Listener<L>[];
  /** Whether any listener is registered. */
  hasListeners(): boolean;
  /**
   * Calls `method` on each listener that was registered when the call began.
   *
   * @throws {EventException} after the last listener, if any failed.
   */
  fire<K extends keyof L>(method: K, ...args: ArgumentsOf<L, K>): void;
  /** As `fire`, but awaits each listener in turn, and rejects where `fire` throws. */
  fireAsync<K extends keyof L>(method: K, ...args: ArgumentsOf<L, K>): Promise<void>;
}

/** The methods that `ListenerSupport(name)` gives a source: those of `Source`, with `N` in each method's name. */
export type NamedSource<N extends string, L> = Record<`add${N}Listener`, Source<L>['addListener']> &
  Record<`remove${N}Listener`, Source<L>['removeListener']> &
  Record<`removeAll${N}Listeners`, Source<L>['removeAllListeners']> &
  Record<`get${N}Listeners`, Source<L>['getListeners']> &
  Record<`has${N}Listeners`, Source<L>['hasListeners']> &
  Record<`fire${N}Event`, Source<L>['fire']> &
  Record<`fire${N}EventAsync`, Source<L>['fireAsync']>;

// A remapped key keeps its method's doc comment. The key of a `Record` does not.
type Name<K, N extends string> = K extends `${infer A}Listener${infer S}` ? `${A}${N}Listener${S}` : never;

/** The add, remove, removeAll, get and has methods of `Source`, with `N` in each method's name. */
export type Listenable<N extends string, L> = { [K in keyof Source<L> as Name<K, N>]: Source<L>[K] };
