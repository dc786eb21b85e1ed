import type { Subscription } from './subscription.js';

const IS_ACTIVE = Symbol('isActive');

// Where the host lacks Symbol.dispose, compilers that lower `using` look for this registered symbol.
const DISPOSE: typeof Symbol.dispose = (Symbol.dispose ?? Symbol.for('Symbol.dispose')) as typeof Symbol.dispose;

/** Every `Subscription` of the toolkit. It holds only functions, so no proxy, copy or log reaches the engine through it. */
export class ListenerSubscription implements Subscription {
  private readonly [IS_ACTIVE]: () => boolean;

  /** @param dispose must need no `this`, as users pass it on as a callback. */
  constructor(
    readonly dispose: () => void,
    isActive: () => boolean,
  ) {
    this[IS_ACTIVE] = isActive;
  }

  get active(): boolean {
    return this[IS_ACTIVE]();
  }

  /** See `Unobserved`, which the hot classes do not extend: a derived constructor is slower. */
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
