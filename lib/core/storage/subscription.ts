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
 * `dispose` is declared in two types on purpose. It may then be overridden as a method or as a property, and the lint
 * rule `unbound-method` lets it be passed on. `this: void` would allow that too, but an object literal that implements
 * `dispose` could then not use `this`.
 */
type BoundDispose = Disposes & DisposesToo;

/** One registration of a listener. */
export interface Subscription extends BoundDispose {
  /** Whether the registration is still in its list. */
  readonly active: boolean;
  /** The same as `dispose()`, for `using`. */
  [Symbol.dispose](): void;
}

/** What a subscription belongs to. `unsubscribe` must call `state.end()`. */
export interface SubscriptionOwner {
  unsubscribe(state: SubscriptionState): void;
}

/**
 * The part of a subscription that changes. It is a separate object with #private fields, so that the subscription
 * itself may be frozen or stand behind a proxy. A state that has ended keeps nothing alive.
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

  /** See `Unobserved`. Classes on hot paths do not extend it, because a derived constructor is slower. */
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
    // An own property, so that `{ ...subscription }` copies it. It is bound, so that it can be passed on.
    this.dispose = state.dispose.bind(state);
  }

  get active(): boolean {
    return this[STATE].active;
  }

  /** The fallback for when the own property `dispose` is replaced, as by a spy, and then deleted. */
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
