import { host } from '../base/host.js';
import { checkListener } from '../check/index.js';
import type { ListSettings } from '../options/list-options.js';
import { checkListenerOptions, LOWEST_PRECEDENCE, type ListenerOptions } from '../options/listener-options.js';
import { ListenerIndex } from './listener-index.js';
import { OptionGuard } from './option-guard.js';
import { Registration } from './registration.js';
import type { Subscription } from './subscription.js';

/** Up to this size, a scan finds a listener faster than an index does. */
const SCAN_LIMIT = 16;

/** What a fire calls, in calling order: listeners, and an `OptionGuard` in place of each that must be checked first. Never mutated. */
export type Snapshot = readonly object[];

/** The snapshot of every empty list. */
export const NONE: Snapshot = [];

/** Makes the guard of a new registration, for an entry point that keeps data of its own there. */
export type GuardFactory = (subscription: Subscription) => OptionGuard;

/** The lists that have passed their `leakThreshold`. */
const warned = new WeakSet<object>();

/**
 * The storage behind every list of listeners. Each idle source holds one, so each field here costs every source. They are
 * #private so that a deep freeze of the source leaves them alone. Hot paths compare with `undefined`, which V8 does in
 * one instruction; a test for truth has to inspect the object.
 */
export class Registry {
  readonly #settings: ListSettings;
  #size = 0;
  #first: Registration | undefined;
  #last: Registration | undefined;
  #calls: Snapshot | undefined;
  /** The same as `calls`, if that holds no `OptionGuard` and nested fires are not queued. */
  #plainCalls: Snapshot | undefined;
  #index: ListenerIndex | undefined;

  constructor(settings: ListSettings) {
    this.#settings = settings;
  }

  /** Whether the value is a registry, and not what a deep copy has made of one. */
  static is(value: object | undefined): value is Registry {
    return value !== undefined && #settings in value;
  }

  get settings(): ListSettings {
    return this.#settings;
  }

  get size(): number {
    return this.#size;
  }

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
    const existing = this.#last === undefined || this.#settings.allowDuplicates ? undefined : this.find(listener);
    if (existing !== undefined) return existing.subscription;

    const registration = new Registration(listener, options?.order ?? LOWEST_PRECEDENCE);
    const { subscription } = registration;
    if (options?.signal?.aborted) return subscription;
    const checkedAtEachFire = createGuard || this.#settings.skipRemoved || options?.once || options?.weak;
    if (checkedAtEachFire || options?.signal) {
      registration.guard =
        createGuard?.(subscription) ?? new OptionGuard(subscription, listener, options, this.#settings.skipRemoved);
      if (checkedAtEachFire) registration.entry = registration.guard;
    }

    this.#index?.insert(registration);
    registration.owner = this;
    registration.previous = this.#last;
    if (this.#last !== undefined) this.#last.next = registration;
    else this.#first = registration;
    this.#last = registration;
    // Dropped rather than rebuilt: a burst of changes then costs one copy, at the next fire.
    this.#calls = undefined;
    this.#plainCalls = undefined;

    if (++this.#size > this.#settings.leakThreshold && !warned.has(this)) {
      warned.add(this);
      host.console.warn(new Error(`This list has ${this.#size} listeners. Remove some, or raise leakThreshold.`).stack);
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
    for (const registration of this.all()) registration.owner?.unlink(registration);
  }

  /** The listener's earliest registration. */
  find(listener: object): Registration | undefined {
    if (this.#size > SCAN_LIMIT) return (this.#index ??= new ListenerIndex(this.all())).get(listener);
    let found: Registration | undefined;
    // From the end, as the listeners that come and go are the recent ones.
    for (let registration = this.#last; registration !== undefined; registration = registration.previous) {
      if (registration.listener !== listener) continue;
      found = registration;
      if (!this.#settings.allowDuplicates) break;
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
    this.refresh();
    return this.#calls!;
  }

  /** The snapshot, if the fast loop can fire it. */
  plainSnapshot(): Snapshot | undefined {
    return this.#plainCalls ?? this.refresh();
  }

  /** Removes an active registration of this registry. */
  unlink(registration: Registration): void {
    const { previous, next, guard } = registration;
    this.#index?.remove(registration);
    if (previous !== undefined) previous.next = next;
    else this.#first = next;
    if (next !== undefined) next.previous = previous;
    else this.#last = previous;
    this.#size--;
    this.#calls = undefined;
    this.#plainCalls = undefined;
    // A Subscription that the user still holds must keep nothing alive.
    registration.owner = undefined;
    registration.entry = undefined;
    registration.guard = undefined;
    registration.previous = undefined;
    registration.next = undefined;
    guard?.release();
  }

  /** Makes the snapshot if there is none, and returns it if it is plain. */
  private refresh(): Snapshot | undefined {
    if (this.#calls !== undefined) return this.#plainCalls;
    let calls = this.#size === 0 ? (NONE as object[]) : new Array<object>(this.#size);
    let plain = !this.#settings.queueNested;
    let ordered = false;
    for (let registration = this.#first, i = 0; registration !== undefined; registration = registration.next) {
      calls[i++] = registration.entry!;
      if (registration.entry === registration.guard) plain = false;
      if (registration.order !== LOWEST_PRECEDENCE) ordered = true;
    }
    if (ordered) calls = this.sorted().map((registration) => registration.entry!);
    this.#calls = calls;
    if (plain) this.#plainCalls = calls;
    return this.#plainCalls;
  }

  private sorted(): Registration[] {
    return this.all().sort((a, b) => a.order - b.order);
  }

  private all(): Registration[] {
    const all: Registration[] = [];
    for (let registration = this.#first; registration !== undefined; registration = registration.next) {
      all.push(registration);
    }
    return all;
  }
}
