import { LOWEST_PRECEDENCE } from '../options/listener-options.js';
import type { Registration } from './registration.js';

/** The duplicate registrations of one listener form a ring, in the order in which `find` gives them. */
type Neighbours = [previous: Registration, next: Registration];

/** The registrations of a long or sorted list. Adding, finding and removing take amortised constant time. */
export class RegistrationTable {
  /** In order of adding. Only duplicates have neighbours. */
  readonly #all = new Map<Registration, Neighbours | undefined>();
  /** What `find` gives. It is a WeakMap, so that it does not keep `weak` listeners alive. */
  readonly #byListener = new WeakMap<object, Registration | undefined>();
  readonly #lastFirst: boolean;
  #ordered = false;

  /** @param registrations in calling order, and all of one `order`. */
  constructor(registrations: readonly Registration[], lastFirst: boolean) {
    this.#lastFirst = lastFirst;
    for (const registration of lastFirst ? [...registrations].reverse() : registrations) this.add(registration);
  }

  get size(): number {
    return this.#all.size;
  }

  add(registration: Registration): void {
    const { listener, order } = registration;
    const first = this.find(listener!);
    this.#all.set(registration, undefined);
    if (order !== LOWEST_PRECEDENCE) this.#ordered = true;
    if (listener && (!first || this.#lastFirst)) this.#byListener.set(listener, registration);
    if (!first) return;
    this.#link(this.#neighboursOf(first)[0], registration);
    this.#link(registration, first);
  }

  delete(registration: Registration): void {
    const listener = registration.listener!;
    const neighbours = this.#all.get(registration);
    const next = neighbours?.[1];
    if (neighbours) this.#link(...neighbours);
    if (this.find(listener) === registration) this.#byListener.set(listener, next === registration ? undefined : next);
    this.#all.delete(registration);
  }

  /** The listener's earliest registration, or under `lastFirst` its latest. */
  find(listener: object): Registration | undefined {
    return this.#byListener.get(listener);
  }

  /** A new array, in calling order. */
  toArray(): Registration[] {
    const all = [...this.#all.keys()];
    if (this.#lastFirst) all.reverse();
    return this.#ordered ? all.sort((a, b) => a.order - b.order) : all;
  }

  #neighboursOf(registration: Registration): Neighbours {
    return this.#all.get(registration) ?? this.#all.set(registration, [registration, registration]).get(registration)!;
  }

  #link(previous: Registration, next: Registration): void {
    this.#neighboursOf(previous)[1] = next;
    this.#neighboursOf(next)[0] = previous;
  }
}
