import { functionAsObject } from '../base/function-as-object.js';
import { onAbort } from '../base/on-abort.js';
import type { ListOptions } from '../options/list-options.js';
import { LOWEST_PRECEDENCE, type ListenerOptions } from '../options/listener-options.js';
import { ListenerSubscription, STATE, type SubscriptionState } from './subscription.js';

/** One add of a listener, without options. Fires that are under way still hold it after it has left its list. */
export class Registration {
  /** `plain` as an action of `forEach` gets it. For a function it is made at first use, by `makeObject`. */
  asObject: object | undefined;

  constructor(
    /** The listener, if a fire may simply call it: at once, and without asking `peek`. */
    readonly plain: object | undefined,
    readonly subscription = new ListenerSubscription(),
  ) {
    this.asObject = typeof plain === 'function' ? undefined : plain;
  }

  /** The listener, unless it was weak and has been collected. */
  get listener(): object | undefined {
    return this.plain;
  }

  get order(): number {
    return LOWEST_PRECEDENCE;
  }

  get state(): SubscriptionState {
    return this.subscription[STATE];
  }

  makeObject(): object | undefined {
    return (this.asObject = this.plain && functionAsObject(this.plain));
  }

  /** The listener, if a fire may call it now. */
  peek(): object | undefined {
    return this.plain;
  }

  /** To be called just before the listener: uses up `once`, also for the snapshots of fires under way. */
  useUpOnce(): void {}

  /** Called when the registration has left its list. */
  release(): void {}
}

// Holds the subscription weakly, or a listener that lives long would keep its whole list alive.
let finalizer: FinalizationRegistry<WeakRef<SubscriptionState>> | undefined;

/** A registration with options. It is a class of its own, so that other listeners pay for none. */
export class RegistrationWithOptions extends Registration {
  readonly #listener: object | undefined;
  readonly #weak: WeakRef<object> | undefined;
  readonly #order: number;
  readonly #once: boolean | undefined;
  readonly #skipRemoved: boolean | undefined;
  readonly #unwatch: (() => void) | undefined;
  #spent = false;

  constructor(
    listener: object,
    subscription: ListenerSubscription,
    { order = LOWEST_PRECEDENCE, once, signal, weak }: ListenerOptions = {},
    { skipRemoved, queueNested }: ListOptions,
  ) {
    super(once || weak || skipRemoved || queueNested ? undefined : listener, subscription);
    this.#listener = weak ? undefined : listener;
    this.#weak = weak ? new WeakRef(listener) : undefined;
    this.#order = order;
    this.#once = once;
    this.#skipRemoved = skipRemoved;
    this.#unwatch = signal && onAbort(signal, subscription.dispose);
    if (weak)
      (finalizer ??= new FinalizationRegistry(disposeReferent)).register(listener, new WeakRef(this.state), this);
  }

  override get listener(): object | undefined {
    return this.#listener ?? this.#weak!.deref();
  }

  override get order(): number {
    return this.#order;
  }

  override peek(): object | undefined {
    if (this.#spent || (this.#skipRemoved && !this.state.active)) return undefined;
    const { listener } = this;
    if (!listener) this.state.dispose();
    return listener;
  }

  override useUpOnce(): void {
    if (!this.#once) return;
    this.#spent = true;
    this.state.dispose();
  }

  override release(): void {
    this.#unwatch?.();
    if (this.#weak) finalizer!.unregister(this);
  }
}

function disposeReferent(state: WeakRef<SubscriptionState>): void {
  state.deref()?.dispose();
}
