import { functionAsObject } from '../base/function-as-object.js';
import { onAbort } from '../base/on-abort.js';
import type { ListOptions } from '../options/list-options.js';
import { LOWEST_PRECEDENCE, type ListenerOptions } from '../options/listener-options.js';
import { ListenerSubscription, STATE, type SubscriptionState } from './subscription.js';

/** One add of a listener, without options. A fire under way still holds a registration that has left its list. */
export class Registration {
  /** `plain` in the form that an action of `forEach` gets. For a function, `makeObject` sets this at first use. */
  asObject: object | undefined;

  constructor(
    /** The listener, if it is "plain": no option makes a fire queue the call or ask `peek` first. */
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

  /** Call this just before the listener. It uses up `once`, so that other fires under way skip the listener too. */
  useUpOnce(): void {}

  /** Called when the registration has left its list. */
  release(): void {}
}

// Holds each subscription weakly. Otherwise a long-lived listener would keep its whole list alive.
let finalizer: FinalizationRegistry<WeakRef<SubscriptionState>> | undefined;

/** A registration with options. It is a separate class, so that listeners without options do not pay for them. */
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
