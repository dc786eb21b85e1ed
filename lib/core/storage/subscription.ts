declare global {
  // Lets these declarations compile without the `esnext.disposable` library, and merges with it.
  interface SymbolConstructor {
    readonly dispose: unique symbol;
  }
}

/** One registration of a listener. */
export interface Subscription {
  /** Whether the registration is still in its list. */
  readonly active: boolean;
  /** Removes this registration and no other. Calling it again does nothing. */
  dispose(): void;
  /** The same as `dispose()`, for `using`. */
  [Symbol.dispose](): void;
}

/** What a subscription belongs to. Its `unsubscribe` must `end` the state. */
export interface SubscriptionOwner {
  unsubscribe(state: SubscriptionState): void;
}

/**
 * The part of a subscription that changes. It lies apart, in #private fields, so that the subscription itself may be
 * frozen or stand behind a proxy. Once it has ended, it keeps nothing alive.
 */
export class SubscriptionState {
  #owner: SubscriptionOwner | undefined;
  #dispose: (() => void) | undefined;

  constructor(owner: SubscriptionOwner | undefined) {
    this.#owner = owner;
  }

  get active(): boolean {
    return this.#owner !== undefined;
  }

  /** Needs no `this`. Made at first use, as most subscriptions are never disposed. */
  get dispose(): () => void {
    return (this.#dispose ??= () => this.#owner?.unsubscribe(this));
  }

  end(): void {
    this.#owner = undefined;
  }

  /** See `Unobserved`, which the hot classes do not extend: a derived constructor is slower. */
  get [Symbol.toStringTag](): string {
    return 'SubscriptionState';
  }

  /** Valtio leaves an object with this key unwrapped. */
  get [Symbol.iterator](): undefined {
    return undefined;
  }
}

/** The key of a subscription's state. */
export const STATE = Symbol('state');

// Where the host lacks Symbol.dispose, compilers that lower `using` look for this registered symbol.
const DISPOSE: typeof Symbol.dispose = (Symbol.dispose ?? Symbol.for('Symbol.dispose')) as typeof Symbol.dispose;

/** Every `Subscription` of the toolkit. Without an owner, it is inactive from the start. */
export class ListenerSubscription implements Subscription {
  readonly [STATE]: SubscriptionState;

  constructor(owner?: SubscriptionOwner) {
    this[STATE] = new SubscriptionState(owner);
  }

  get active(): boolean {
    return this[STATE].active;
  }

  get dispose(): () => void {
    return this[STATE].dispose;
  }

  /** It can be replaced, as a method can. */
  set dispose(value: () => void) {
    Object.defineProperty(this, 'dispose', { value, writable: true, configurable: true });
  }

  get [Symbol.toStringTag](): string {
    return 'Subscription';
  }

  [DISPOSE](): void {
    this.dispose();
  }

  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `Subscription { active: ${this.active} }`;
  }
}
