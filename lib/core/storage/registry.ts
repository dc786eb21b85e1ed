import { host } from '../base/host.js';
import { checkListener } from '../check/index.js';
import type { ListSettings } from '../options/list-options.js';
import { checkListenerOptions, LOWEST_PRECEDENCE, type ListenerOptions } from '../options/listener-options.js';
import { Guard } from './guard.js';
import { ListenerIndex } from './listener-index.js';
import { Registration } from './registration.js';
import type { Subscription } from './subscription.js';

/** Up to this size, a scan finds a listener faster than an index does. */
const SCAN_LIMIT = 16;

/** What a fire calls, in calling order: listeners, and a `Guard` in place of each that has one. Never mutated. */
export type Snapshot = readonly object[];

/** The snapshot of every empty list. */
export const NONE: Snapshot = [];

/** Makes the guard of a new registration, for an entry point that keeps data of its own there. */
export type GuardFactory = (subscription: Subscription) => Guard;

/**
 * The storage behind every list of listeners. Each idle source holds one, so each field here costs every source.
 * Hot paths compare with `undefined`, which V8 does in one instruction; a test for truth has to inspect the object.
 */
export class Registry {
  size = 0;
  /** Whether the current snapshot holds a `Guard`. */
  guarded = false;
  private first: Registration | undefined = undefined;
  private last: Registration | undefined = undefined;
  private calls: Snapshot | undefined = undefined;
  private index: ListenerIndex | undefined = undefined;

  constructor(public settings: ListSettings) {}

  /** See `Unobserved`. */
  get [Symbol.toStringTag](): string {
    return 'Listeners';
  }

  /**
   * Registers a listener in constant time.
   *
   * In one piece on purpose. V8 compiles a function of this size by itself, with its helpers inlined. In smaller pieces
   * it was half inlined into its callers, and making a source, adding and firing took twice as long.
   */
  add(listener: unknown, options?: ListenerOptions, createGuard?: GuardFactory): Subscription {
    checkListener(listener);
    if (options !== undefined) checkListenerOptions(listener, options);
    const existing = this.last === undefined || this.settings.allowDuplicates ? undefined : this.find(listener);
    if (existing !== undefined) return existing.subscription;

    const registration = new Registration(listener, options?.order ?? LOWEST_PRECEDENCE);
    const { subscription } = registration;
    if (options?.signal?.aborted) return subscription;
    if (createGuard || this.settings.skipRemoved || options?.once || options?.signal || options?.weak) {
      registration.guard =
        createGuard?.(subscription) ?? new Guard(subscription, listener, options, this.settings.skipRemoved);
      registration.entry = registration.guard;
    }

    this.index?.insert(registration);
    registration.owner = this;
    registration.previous = this.last;
    if (this.last !== undefined) this.last.next = registration;
    else this.first = registration;
    this.last = registration;
    // Dropped rather than rebuilt: a burst of changes then costs one copy, at the next fire.
    this.calls = undefined;

    if (++this.size > this.settings.leakThreshold) {
      this.settings = { ...this.settings, leakThreshold: Infinity };
      const advice = 'Remove those that are no longer needed, or raise leakThreshold.';
      host.console.warn(new Error(`This list has ${this.size} listeners, which may be a leak. ${advice}`).stack);
    }
    return subscription;
  }

  /** Removes the listener's earliest registration, and tells whether it had one. */
  remove(listener: unknown): boolean {
    checkListener(listener);
    const registration = this.find(listener);
    if (registration !== undefined) this.unlink(registration);
    return registration !== undefined;
  }

  /** Removes every registration. */
  clear(): void {
    for (const registration of this.all()) registration.dispose();
  }

  /** The listener's earliest registration. */
  find(listener: object): Registration | undefined {
    if (this.size > SCAN_LIMIT) return (this.index ??= new ListenerIndex(this.all())).get(listener);
    let found: Registration | undefined;
    // From the end, as the listeners that come and go are the recent ones.
    for (let registration = this.last; registration !== undefined; registration = registration.previous) {
      if (registration.listener !== listener) continue;
      found = registration;
      if (!this.settings.allowDuplicates) break;
    }
    return found;
  }

  /** A copy of the listeners, in calling order. */
  toArray(): object[] {
    return this.sorted()
      .map((registration) => registration.listener)
      .filter((listener) => listener !== undefined);
  }

  /** What a fire that begins now must call. */
  snapshot(): Snapshot {
    return (this.calls ??= this.copy());
  }

  /** Removes an active registration of this registry. */
  unlink(registration: Registration): void {
    const { previous, next, guard } = registration;
    this.index?.remove(registration);
    if (previous !== undefined) previous.next = next;
    else this.first = next;
    if (next !== undefined) next.previous = previous;
    else this.last = previous;
    this.size--;
    this.calls = undefined;
    // A Subscription that the user still holds must keep nothing alive.
    registration.owner = undefined;
    registration.entry = undefined;
    registration.guard = undefined;
    registration.previous = undefined;
    registration.next = undefined;
    guard?.release();
  }

  private copy(): Snapshot {
    this.guarded = false;
    if (this.size === 0) return NONE;
    const calls = new Array<object>(this.size);
    let ordered = false;
    for (let registration = this.first, i = 0; registration !== undefined; registration = registration.next) {
      calls[i++] = registration.entry!;
      if (registration.guard !== undefined) this.guarded = true;
      if (registration.order !== LOWEST_PRECEDENCE) ordered = true;
    }
    return ordered ? this.sorted().map((registration) => registration.entry!) : calls;
  }

  private sorted(): Registration[] {
    return this.all().sort((a, b) => a.order - b.order);
  }

  private all(): Registration[] {
    const all: Registration[] = [];
    for (let registration = this.first; registration !== undefined; registration = registration.next) {
      all.push(registration);
    }
    return all;
  }
}
