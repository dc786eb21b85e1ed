import { IS_ACTIVE, ListenerSubscription } from './listener-subscription.js';
import type { OptionGuard } from './option-guard.js';
import type { Subscription } from './subscription.js';

/** A link of a registry's list. */
export class Registration {
  /** Set while the registration is active. */
  owner: { unlink(registration: Registration): void } | undefined = undefined;
  guard: OptionGuard | undefined = undefined;
  /** The neighbours in order of adding. */
  previous: Registration | undefined = undefined;
  next: Registration | undefined = undefined;
  /** The ring of registrations of the same listener, which `ListenerIndex` keeps. */
  earlier: Registration = this;
  later: Registration = this;
  /** What the user holds. */
  readonly subscription: Subscription = new ListenerSubscription(this.handle.bind(this));

  constructor(
    /** What a snapshot holds: the listener, or the guard if a fire must ask that first. */
    public entry: object | undefined,
    readonly order: number,
  ) {}

  get listener(): object | undefined {
    return this.guard !== undefined ? this.guard.listener : this.entry;
  }

  private handle(request?: unknown): boolean | void {
    return request === IS_ACTIVE ? !!this.owner : this.owner?.unlink(this);
  }
}
