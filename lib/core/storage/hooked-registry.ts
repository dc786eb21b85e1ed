import { cycleAfter } from '../errors/event-cycle-error.js';
import { callAfter, throwAny, throwWithEarlier } from '../errors/throw-collected.js';
import type { ListSettings } from '../options/list-options.js';
import type { ListenerOptions } from '../options/listener-options.js';
import { Registration } from './registration.js';
import { Registry } from './registry.js';
import type { Subscription } from './subscription.js';

/** The options that only `ListenerList` has. */
export interface ListHooks {
  /** Called after the list stops being empty. If it throws, the add is undone. */
  readonly onFirstListener?: (() => void) | undefined;
  /** Called after the list becomes empty, whatever the cause. */
  readonly onLastListener?: (() => void) | undefined;
}

/** A registry that calls a hook when it stops being empty or becomes empty. The hooks alternate, and never nest. */
export class HookedRegistry extends Registry {
  /** Whether `onFirstListener` has returned, and `onLastListener` has not been called since. */
  private started = false;
  private inHook = false;

  constructor(
    settings: ListSettings,
    private readonly hooks: ListHooks,
  ) {
    super(settings);
  }

  /** `onLastListener` may have something to release, so a signal must still find the list. */
  override get isDroppable(): boolean {
    return this.hooks.onLastListener === undefined;
  }

  override add(listener: unknown, options?: ListenerOptions): Subscription {
    const create = options?.once ? () => new HookedOnce(listener as object, options, this.settings) : undefined;
    const subscription = super.add(listener, options, create);
    this.catchUp();
    return subscription;
  }

  override delete(registration: Registration): void {
    super.delete(registration);
    this.catchUp();
  }

  /** Calls hooks until the last one matches the list's state. It loops, as a hook may add or remove listeners. */
  private catchUp(): void {
    if (this.inHook) return;
    const errors: unknown[] = [];
    for (let round = 0; this.started !== this.size > 0; round++) {
      const cycle = cycleAfter(
        round,
        'onFirstListener and onLastListener keep undoing each other',
        'Make one of them leave the list alone.',
      );
      if (cycle) throwWithEarlier(errors, cycle);
      this.inHook = true;
      try {
        if (this.started) this.stop();
        else this.start();
      } catch (error) {
        errors.push(error);
      } finally {
        this.inHook = false;
      }
    }
    throwAny(errors);
  }

  private start(): void {
    try {
      this.hooks.onFirstListener?.();
      this.started = true;
    } catch (error) {
      // The caller gets no Subscription, so its listener must not stay. Any other listener was added by the hook.
      this.clear();
      throw error;
    }
  }

  private stop(): void {
    this.started = false;
    this.hooks.onLastListener?.();
  }
}

/** A `once` listener, which gets its call even if `onLastListener` fails at its removal. */
class HookedOnce extends Registration {
  override isOwed = false;

  override take(method: PropertyKey): object | undefined {
    if (this.isUsedUp) {
      const { isOwed } = this;
      this.isOwed = false;
      return isOwed ? this.listener : undefined;
    }
    try {
      return super.take(method);
    } catch (error) {
      this.isOwed = this.isUsedUp;
      throw error;
    }
  }

  override callOnce(call: () => unknown): unknown {
    return callAfter(() => this.useUpOnce(), call);
  }
}
