declare global {
  // Lets these declarations compile without the `esnext.disposable` library, and merges with it.
  interface SymbolConstructor {
    readonly dispose: unique symbol;
  }
}

interface Disposes {
  /** Removes this registration and no other. Calling it again does nothing. It needs no `this`. */
  dispose(): void;
}
interface DisposesToo {
  dispose(): void;
}
/**
 * A method that two types declare may be overridden as a method or as a property, and the lint rule `unbound-method` lets
 * it be passed on. `this: void` would do that too, but would take `this` from an object literal that implements it.
 */
type BoundDispose = Disposes & DisposesToo;

/** One registration of a listener. */
export interface Subscription extends BoundDispose {
  /** Whether the registration is still in its list. */
  readonly active: boolean;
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

  constructor(owner: SubscriptionOwner | undefined) {
    this.#owner = owner;
  }

  get active(): boolean {
    return this.#owner !== undefined;
  }

  dispose(): void {
    this.#owner?.unsubscribe(this);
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
    const state = new SubscriptionState(owner);
    this[STATE] = state;
    // A property of its own, so that `{ ...subscription }` has it, and bound, so that it can be passed on.
    this.dispose = state.dispose.bind(state);
  }

  get active(): boolean {
    return this[STATE].active;
  }

  /** What is left if a replacement of the subscription's own `dispose` is deleted. */
  dispose(): void {
    this[STATE].dispose();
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
