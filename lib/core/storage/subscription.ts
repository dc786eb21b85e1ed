import { checkListener } from '../../base/check.js';
import { onAbort, type AbortSignalLike } from '../../base/on-abort.js';

declare global {
  // Lets these declarations compile without the `esnext.disposable` library, and merges with it.
  interface SymbolConstructor {
    readonly dispose: unique symbol;
  }
}

interface Disposes {
  /** Undoes this add and no other. Calling it again does nothing. It needs no `this`. */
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

/** One add of a listener. */
export interface Subscription extends BoundDispose {
  /** Whether this add still holds the listener in its list. */
  readonly active: boolean;
  /** The same as `dispose()`, for `using`. */
  [Symbol.dispose](): void;
}

/** What a group of subscriptions keeps in place, such as a listener in a list. */
export interface SubscriptionOwner {
  /** Called when the last subscription is disposed. It must call the group's `end`. */
  remove(): void;
}

/**
 * The subscriptions of one owner. They are only counted, so adding a listener over and over leaks nothing. A group
 * that has ended keeps nothing alive.
 */
export class SubscriptionGroup {
  #owner: SubscriptionOwner | undefined;
  #size = 0;
  /** The subscriptions that must be told of the end. */
  #watching: Set<SubscriptionState> | undefined;

  constructor(owner: SubscriptionOwner) {
    this.#owner = owner;
  }

  /** The owner, until the group ends. */
  get owner(): SubscriptionOwner | undefined {
    return this.#owner;
  }

  /**
   * Makes another subscription, which `signal` disposes.
   *
   * @param weakly keeps the signal from holding the owner alive.
   */
  subscribe(signal?: AbortSignalLike, weakly?: boolean): Subscription {
    this.#size++;
    const subscription = new ListenerSubscription(this);
    if (signal !== undefined) subscription[STATE].onEnd(onAbort(signal, subscription.dispose, weakly));
    return subscription;
  }

  /** Ends all the subscriptions. */
  end(): void {
    this.#watching?.forEach((state) => state.end());
    this.#owner = undefined;
    this.#watching = undefined;
  }

  watch(state: SubscriptionState): void {
    (this.#watching ??= new Set()).add(state);
  }

  /** Called once by a subscription that is disposed. */
  leave(state: SubscriptionState): void {
    this.#watching?.delete(state);
    if (--this.#size === 0) this.#owner?.remove();
  }
}

/**
 * The part of a subscription that changes. It is a separate object with #private fields, so that the subscription
 * itself may be frozen or stand behind a proxy.
 */
export class SubscriptionState {
  #group: SubscriptionGroup | undefined;
  #onEnd: (() => void)[] | undefined;

  constructor(group: SubscriptionGroup | undefined) {
    this.#group = group;
  }

  /** The owner, while the subscription is active. */
  get owner(): SubscriptionOwner | undefined {
    return this.#group?.owner;
  }

  dispose(): void {
    const group = this.#group;
    this.end();
    group?.leave(this);
  }

  /** Calls back when the subscription, which must be active, has ended, whatever the cause. */
  onEnd(callback: () => void): void {
    (this.#onEnd ??= []).push(callback);
    this.#group!.watch(this);
  }

  end(): void {
    const callbacks = this.#onEnd;
    this.#group = undefined;
    this.#onEnd = undefined;
    callbacks?.forEach((callback) => callback());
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

/** Every `Subscription` of the toolkit. Without a group, it is inactive from the start. */
export class ListenerSubscription implements Subscription {
  readonly [STATE]: SubscriptionState;
  /** An own property, so that `{ ...subscription }` copies it. It is bound, so that it can be passed on. */
  readonly dispose: () => void;

  constructor(group?: SubscriptionGroup) {
    const state = new SubscriptionState(group);
    this[STATE] = state;
    this.dispose = state.dispose.bind(state);
  }

  get active(): boolean {
    return this[STATE].owner !== undefined;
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

/** Refuses what a remove cannot take: anything but a listener, and also a `Subscription`. */
export function checkRemovable(listener: unknown): asserts listener is object {
  checkListener(listener);
  if (listener instanceof ListenerSubscription) {
    throw new TypeError('Expected the listener to remove, but got its Subscription. Call dispose() on that instead.');
  }
}
