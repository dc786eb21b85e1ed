import type { Guard } from './guard.js';
import type { Subscription } from './subscription.js';

// Where the host lacks Symbol.dispose, compilers that lower `using` look for this registered symbol.
const DISPOSE: typeof Symbol.dispose = (Symbol.dispose ?? Symbol.for('Symbol.dispose')) as typeof Symbol.dispose;

/** A link of a registry's list, which is also the `Subscription` that the user holds. */
export class Registration implements Subscription {
  /** Set while the registration is active. */
  owner: { unlink(registration: Registration): void } | undefined = undefined;
  guard: Guard | undefined = undefined;
  /** The neighbours in order of adding. */
  previous: Registration | undefined = undefined;
  next: Registration | undefined = undefined;
  /** The ring of registrations of the same listener, which `ListenerIndex` keeps. */
  earlier: Registration = this;
  later: Registration = this;

  constructor(
    /** What a snapshot holds: the guard if there is one, else the listener. */
    public entry: object | undefined,
    readonly order: number,
  ) {}

  /** See `Unobserved`, which the hot classes do not extend: a derived constructor is slower. */
  get [Symbol.toStringTag](): string {
    return 'Listeners';
  }

  get listener(): object | undefined {
    return this.guard !== undefined ? this.guard.listener : this.entry;
  }

  get active(): boolean {
    return !!this.owner;
  }

  dispose(): void {
    this.owner?.unlink(this);
  }

  [DISPOSE](): void {
    this.dispose();
  }

  /** Keeps the circular links out of the JSON of whatever holds the subscription. */
  toJSON(): object {
    return {};
  }
}
