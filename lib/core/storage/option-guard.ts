import { onAbort } from '../base/on-abort.js';
import type { ListenerOptions } from '../options/listener-options.js';
import type { Subscription } from './subscription.js';

// Holds the registration weakly, or a listener that lives long would keep its whole list alive.
let finalizer: FinalizationRegistry<WeakRef<Subscription>> | undefined;

/**
 * Enforces `once`, `signal`, `weak` and `skipRemoved`. For all but `signal` it stands in a snapshot in place of its
 * listener, so that plain listeners pay for no option.
 */
export class OptionGuard {
  readonly #subscription: Subscription;
  readonly #skipRemoved: boolean | undefined;
  readonly #strong: object | undefined;
  readonly #weak: WeakRef<object> | undefined;
  readonly #once: boolean | undefined;
  readonly #unwatch: (() => void) | undefined;
  #spent = false;

  constructor(
    subscription: Subscription,
    listener: object,
    { once, signal, weak }: ListenerOptions = {},
    skipRemoved?: boolean,
  ) {
    this.#subscription = subscription;
    this.#skipRemoved = skipRemoved;
    this.#unwatch = signal && onAbort(signal, () => subscription.dispose());
    this.#once = once;
    this.#strong = weak ? undefined : listener;
    this.#weak = weak ? new WeakRef(listener) : undefined;
    if (weak) {
      finalizer ??= new FinalizationRegistry(disposeReferent);
      finalizer.register(listener, new WeakRef(subscription), this);
    }
  }

  /** The listener, unless it was weak and has been collected. */
  get listener(): object | undefined {
    return this.#strong ?? this.#weak!.deref();
  }

  /** The listener, if a fire may call it now. */
  peek(): object | undefined {
    if (this.#spent || (this.#skipRemoved && !this.#subscription.active)) return undefined;
    const { listener } = this;
    if (!listener) this.#subscription.dispose();
    return listener;
  }

  /** To be called just before the listener: uses up `once`, also for the snapshots of fires under way. */
  useUpOnce(): void {
    if (!this.#once) return;
    this.#spent = true;
    this.#subscription.dispose();
  }

  /** Called when the registration has left its list. */
  release(): void {
    this.#unwatch?.();
    if (this.#weak) finalizer!.unregister(this);
  }
}

function disposeReferent(subscription: WeakRef<Subscription>): void {
  subscription.deref()?.dispose();
}
