import { checkListener, checkSameOptions } from '../../base/check.js';
import { host } from '../../base/host.js';
import { listenerBehind } from '../calling/function-as-object.js';
import { FireQueue } from '../nesting/fire-queue.js';
import { checkAddable } from '../options/check-listener.js';
import type { ListSettings } from '../options/list-options.js';
import {
  checkListenerOptions,
  LOWEST_PRECEDENCE,
  sharedOptions,
  type ListenerOptions,
} from '../options/listener-options.js';
import { RegistrationTable } from './registration-table.js';
import { Registration } from './registration.js';
import { checkRemovable, ListenerSubscription, type Subscription } from './subscription.js';

/** Up to this size, copying and scanning an array is faster than keeping a table. */
const SHORT = 32;

/** What a fire calls, in calling order. Never mutated. */
export type Snapshot = readonly Registration[];

/** The snapshot of every empty list. */
export const NONE: Snapshot = [];

/** Makes a new registration, for an entry point that keeps data of its own in each registration. */
export type RegistrationFactory = () => Registration;

/** The lists that have passed their `leakThreshold`. */
const warned = new WeakSet<object>();

/**
 * The storage behind every list of listeners. A short list is stored only as its snapshot, which each change replaces.
 * A list that grows long, or gets a listener with an `order`, moves to a table until it is empty again.
 *
 * The fields are #private so that a deep freeze of the source leaves them alone. Hot paths compare with `undefined`,
 * which V8 does in one instruction; a test for truth has to inspect the object.
 */
export class Registry {
  readonly #settings: ListSettings;
  /** While there is a table, a change drops the snapshot. A burst of changes then costs one copy, at the next fire. */
  #snapshot: Snapshot | undefined = NONE;
  #table: RegistrationTable | undefined;
  readonly #queue: FireQueue | undefined;

  constructor(settings: ListSettings) {
    this.#settings = settings;
    if (settings.queueNested) this.#queue = new FireQueue();
  }

  /** Whether the value is a real registry. A deep copy of one is not, as it lacks the #private fields. */
  static is(value: object | undefined): value is Registry {
    return value !== undefined && #settings in value;
  }

  get settings(): ListSettings {
    return this.#settings;
  }

  /** Where nested fires wait, under `queueNested`. */
  get queue(): FireQueue | undefined {
    return this.#queue;
  }

  get size(): number {
    return this.#table === undefined ? this.#snapshot!.length : this.#table.size;
  }

  /** See `RegistrationList`. */
  get isDroppable(): boolean {
    return true;
  }

  /** See `Unobserved`. */
  get [Symbol.toStringTag](): string {
    return 'Listeners';
  }

  /** What a fire that begins now must call. */
  snapshot(): Snapshot {
    return (this.#snapshot ??= this.#table!.toArray());
  }

  /** A copy of the listeners, in calling order. */
  toArray(): object[] {
    return this.snapshot()
      .map((registration) => registration.listener)
      .filter((listener) => listener !== undefined);
  }

  /** The listener's earliest registration, or under `lastFirst` its latest. A wrapper finds the listener behind it too. */
  find(listener: object): Registration | undefined {
    const found = this.#findExactly(listener);
    if (found !== undefined || this.size === 0) return found;
    const original = listenerBehind(listener);
    return original && this.#findExactly(original);
  }

  /** Registers a listener. Without `allowDuplicates`, a second add shares the registration of the first. */
  add(listener: unknown, options?: ListenerOptions, create?: RegistrationFactory): Subscription {
    checkAddable(listener);
    if (options !== undefined) checkListenerOptions(listener, options);
    const earlier = this.#settings.allowDuplicates ? undefined : this.find(listener);
    if (earlier !== undefined) checkSameOptions(sharedOptions(earlier), sharedOptions(options));
    const signal = options?.signal;
    if (signal?.aborted) return new ListenerSubscription();
    const registration = earlier ?? this.#insert(create?.() ?? new Registration(listener, options, this.#settings));
    return registration.subscriptions.subscribe(signal, signal && this.isDroppable);
  }

  /** Removes the registration that `find` gives, and tells whether there was one. */
  remove(listener: unknown): boolean {
    checkListener(listener);
    const registration = this.find(listener);
    // Only a miss pays for the `instanceof` that tells a Subscription.
    if (registration === undefined) checkRemovable(listener);
    else this.delete(registration);
    return registration !== undefined;
  }

  /** Removes every registration. */
  clear(): void {
    for (const registration of this.snapshot()) registration.remove();
  }

  /** Every removal ends here, whatever its cause. The registration must be in this list. */
  delete(registration: Registration): void {
    if (this.#table === undefined) {
      this.#snapshot = without(this.#snapshot!, registration);
    } else if (this.#table.size === 1) {
      this.#table = undefined;
      this.#snapshot = NONE;
    } else {
      this.#table.delete(registration);
      this.#snapshot = undefined;
    }
    registration.subscriptions.end();
    registration.list = undefined;
    registration.release();
  }

  #findExactly(listener: object): Registration | undefined {
    if (this.#table !== undefined) return this.#table.find(listener);
    const all = this.#snapshot!;
    for (let i = 0; i < all.length; i++) if (all[i]!.listener === listener) return all[i];
    return undefined;
  }

  #insert(registration: Registration): Registration {
    const lastFirst = this.#settings.lastFirst === true;
    if (this.#table === undefined && this.#snapshot!.length < SHORT && registration.order === LOWEST_PRECEDENCE) {
      this.#snapshot = withAdded(this.#snapshot!, registration, lastFirst);
    } else {
      (this.#table ??= new RegistrationTable(this.#snapshot!, lastFirst)).add(registration);
      this.#snapshot = undefined;
    }
    registration.list = this;
    if (this.size > this.#settings.leakThreshold) warnOfLeak(this);
    return registration;
  }
}

// These two copy by hand: a spread leaves spare capacity in every list, and `concat` and `filter` are slower.

function withAdded(all: Snapshot, added: Registration, atFront: boolean): Snapshot {
  const copy = new Array<Registration>(all.length + 1);
  const shift = atFront ? 1 : 0;
  for (let i = 0; i < all.length; i++) copy[i + shift] = all[i]!;
  copy[atFront ? 0 : all.length] = added;
  return copy;
}

function without(all: Snapshot, removed: Registration): Snapshot {
  if (all.length === 1) return NONE;
  const copy = new Array<Registration>(all.length - 1);
  for (let i = 0, next = 0; i < all.length; i++) if (all[i] !== removed) copy[next++] = all[i]!;
  return copy;
}

function warnOfLeak(registry: Registry): void {
  if (warned.has(registry)) return;
  warned.add(registry);
  host.console.warn(new Error(`This list has ${registry.size} listeners. Remove some, or raise leakThreshold.`).stack);
}
