import { hears } from '../calling/invoke.js';
import type { ListOptions } from '../options/list-options.js';
import { LOWEST_PRECEDENCE, type ListenerOptions } from '../options/listener-options.js';
import { SubscriptionGroup, type LastCalls, type SubscriptionOwner } from './subscription.js';

/** The list of a registration. */
export interface RegistrationList {
  readonly isDroppable: boolean;
  readonly asyncFires: ReadonlySet<Promise<unknown>> | undefined;
  delete(registration: Registration): void;
}

/** A listener's place in a list, without options. A fire under way still holds a registration that has left its list. */
export class Registration implements SubscriptionOwner {
  /** `plain` in the form that an action gets. For a function, this is set at first use. */
  asObject: object | undefined;
  /** Set while the registration is in a list. */
  list: RegistrationList | undefined = undefined;
  /** One subscription for each add of the listener. */
  readonly subscriptions: SubscriptionGroup = new SubscriptionGroup(this);

  constructor(
    /** The listener, if it is "plain": no option makes a fire ask `take` or `peek` first. */
    readonly plain: object | undefined,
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

  get once(): boolean {
    return false;
  }

  get weak(): boolean {
    return false;
  }

  /** Whether the registration is in its list. */
  get active(): boolean {
    return this.list !== undefined;
  }

  get isUsedUp(): boolean {
    return false;
  }

  /** Whether `take` has used up `once` and then thrown, as `onLastListener` failed. The fire must `take` again. */
  get isOwed(): boolean {
    return false;
  }

  get isDroppable(): boolean {
    return this.list!.isDroppable;
  }

  lastCalls(): LastCalls {
    return this.isUsedUp ? 'once' : [...(this.list!.asyncFires ?? [])];
  }

  /** The listener, if a fire may call it now. */
  peek(): object | undefined {
    return this.plain;
  }

  /** As `peek`, for a call of `method` that follows at once. Uses up `once`, unless the listener lacks the method. */
  take(method: PropertyKey): object | undefined {
    return this.plain && hears(this.plain, method) ? this.plain : undefined;
  }

  /** Call this just before the listener. It uses up `once`, so that other fires under way skip the listener too. */
  useUpOnce(): void {}

  /** Takes the registration out of its list, which ends all its subscriptions. */
  remove(): void {
    this.list?.delete(this);
  }

  /** Called when the registration has left its list. */
  release(): void {}
}

// Holds each registration weakly. Otherwise a long-lived listener would keep its whole list alive.
let finalizer: FinalizationRegistry<WeakRef<Registration>> | undefined;

/** A registration with options. It is a separate class, so that listeners without options do not pay for them. */
export class RegistrationWithOptions extends Registration {
  readonly #listener: object | undefined;
  readonly #weak: WeakRef<object> | undefined;
  readonly #order: number;
  readonly #once: boolean;
  readonly #skipRemoved: boolean | undefined;
  #isUsedUp = false;
  #isOwed = false;

  constructor(
    listener: object,
    { order = LOWEST_PRECEDENCE, once = false, weak }: ListenerOptions = {},
    { skipRemoved }: ListOptions,
  ) {
    super(once || weak || skipRemoved ? undefined : listener);
    this.#listener = weak ? undefined : listener;
    this.#weak = weak ? new WeakRef(listener) : undefined;
    this.#order = order;
    this.#once = once;
    this.#skipRemoved = skipRemoved;
    if (weak) (finalizer ??= new FinalizationRegistry(removeReferent)).register(listener, new WeakRef(this), this);
  }

  override get listener(): object | undefined {
    return this.#listener ?? this.#weak!.deref();
  }

  override get order(): number {
    return this.#order;
  }

  override get once(): boolean {
    return this.#once;
  }

  override get weak(): boolean {
    return this.#weak !== undefined;
  }

  override get isUsedUp(): boolean {
    return this.#isUsedUp;
  }

  override get isOwed(): boolean {
    return this.#isOwed;
  }

  override peek(): object | undefined {
    if (this.#isUsedUp || (this.#skipRemoved && !this.active)) return undefined;
    const { listener } = this;
    if (listener === undefined) this.remove();
    return listener;
  }

  override take(method: PropertyKey): object | undefined {
    const listener = this.#isOwed ? this.listener : this.peek();
    if (!this.#once) return listener;
    this.#isOwed = false;
    if (listener === undefined || !hears(listener, method)) return undefined;
    try {
      this.useUpOnce();
    } catch (error) {
      this.#isOwed = true;
      throw error;
    }
    return listener;
  }

  override useUpOnce(): void {
    if (!this.#once) return;
    this.#isUsedUp = true;
    this.remove();
  }

  override release(): void {
    if (this.#weak) finalizer!.unregister(this);
  }
}

function removeReferent(registration: WeakRef<Registration>): void {
  registration.deref()?.remove();
}
