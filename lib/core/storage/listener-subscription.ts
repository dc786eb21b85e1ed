import type { Subscription } from './subscription.js';

/** Given this, a `Handle` only tells whether the registration is active. */
export const IS_ACTIVE = Symbol();

/** Disposes a registration, and needs no `this`. It answers for `active` too, as a second function would cost each add. */
type Handle = (request?: unknown) => boolean | void;

// Where the host lacks Symbol.dispose, compilers that lower `using` look for this registered symbol.
const DISPOSE: typeof Symbol.dispose = (Symbol.dispose ?? Symbol.for('Symbol.dispose')) as typeof Symbol.dispose;

/** Every `Subscription` of the toolkit. It holds only functions, so no proxy, copy or log reaches the engine through it. */
export class ListenerSubscription implements Subscription {
  readonly dispose: () => void;
  private readonly [IS_ACTIVE]: Handle;

  constructor(handle: Handle) {
    this.dispose = handle;
    this[IS_ACTIVE] = handle;
  }

  get active(): boolean {
    return this[IS_ACTIVE](IS_ACTIVE) as boolean;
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
