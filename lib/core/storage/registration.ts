import { cancelRemoval, removeAfter } from '../../base/weak.js';
import { hears } from '../calling/invoke.js';
import type { ListOptions } from '../options/list-options.js';
import { LOWEST_PRECEDENCE, type ListenerOptions } from '../options/listener-options.js';
import { SubscriptionGroup, type SubscriptionOwner } from './subscription.js';

/** The list of a registration. */
export interface RegistrationList {
  /** Whether a removal matters only to the source, so that nothing is lost if the source is collected first. */
  readonly isDroppable: boolean;
  delete(registration: Registration): void;
}

/** The async fires under way, which may still call a listener that has been removed. Most lists never have one. */
export const asyncFires = new WeakMap<RegistrationList, Set<Promise<unknown>>>();

/** What only a registration with options has. It is an object of its own, so that the others stay small. */
interface Options extends ListenerOptions, Pick<ListOptions, 'skipRemoved'> {
  /** The listener, or under `weak` a `WeakRef` of it. */
  readonly held: object;
  isUsedUp: boolean;
}

/** A listener's place in a list. A fire under way still holds a registration that has left its list. */
export class Registration implements SubscriptionOwner {
  /** The listener, if it is "plain": no option makes a fire ask `take` or `peek` first. */
  readonly plain: object | undefined;
  /** `plain` in the form that an action gets. For a function, this is set at first use. */
  asObject: object | undefined;
  /** Set while the registration is in a list. */
  list: RegistrationList | undefined = undefined;
  /** One subscription for each add of the listener. */
  readonly subscriptions: SubscriptionGroup = new SubscriptionGroup(this);
  /** Set if `take` has thrown, and the fire must `take` again. Only a list with hooks does this. */
  declare isOwed?: boolean;
  readonly #options: Options | undefined;

  constructor(listener: object, options?: ListenerOptions, list?: ListOptions) {
    const skipRemoved = list?.skipRemoved;
    this.plain = options?.once || options?.weak || skipRemoved ? undefined : listener;
    this.asObject = typeof listener === 'function' ? undefined : this.plain;
    if (this.plain !== undefined && options?.order === undefined) return;
    const { order, once, weak } = options ?? {};
    const held = weak ? new WeakRef(listener) : listener;
    this.#options = { order, once, weak, skipRemoved, held, isUsedUp: false };
    if (weak) removeAfter(listener, this, this);
  }

  /** The listener, unless it was weak and has been collected. */
  get listener(): object | undefined {
    if (this.plain !== undefined) return this.plain;
    const { weak, held } = this.#options!;
    return weak ? (held as WeakRef<object>).deref() : held;
  }

  get order(): number {
    return this.#options?.order ?? LOWEST_PRECEDENCE;
  }

  get once(): boolean {
    return this.#options?.once === true;
  }

  get weak(): boolean {
    return this.#options?.weak === true;
  }

  /** Whether the registration is in its list. */
  get active(): boolean {
    return this.list !== undefined;
  }

  get isUsedUp(): boolean {
    return this.#options?.isUsedUp === true;
  }

  /** The listener, if a fire may call it now. */
  peek(): object | undefined {
    const options = this.#options;
    if (options === undefined) return this.plain;
    if (options.isUsedUp || (options.skipRemoved && this.list === undefined)) return undefined;
    return options.weak ? (this.listener ?? void this.remove()) : options.held;
  }

  /** As `peek`, for a call of `method` that follows at once. Uses up `once`, unless the listener lacks the method. */
  take(method: PropertyKey): object | undefined {
    const listener = this.peek();
    return this.once ? listener && takeOnce(this, listener, method) : listener;
  }

  /** Uses up `once`, and makes the listener's one call. */
  callOnce(call: () => unknown): unknown {
    this.useUpOnce();
    return call();
  }

  /** Call this just before the listener. It uses up `once`, so that other fires under way skip the listener too. */
  useUpOnce(): void {
    if (!this.#options?.once) return;
    this.#options.isUsedUp = true;
    this.remove();
  }

  /** Takes the registration out of its list, which ends all its subscriptions. */
  remove(): void {
    this.list?.delete(this);
  }

  /** Called when the registration has left its list. */
  release(): void {
    if (this.weak) cancelRemoval(this);
  }
}

/** A function of its own, which keeps `take` short enough for V8 to inline it with the fire. */
function takeOnce(registration: Registration, listener: object, method: PropertyKey): object | undefined {
  if (!hears(listener, method)) return undefined;
  registration.useUpOnce();
  return listener;
}
