import { Queue } from '../../base/queue.js';
import { LOWEST_PRECEDENCE } from '../options/listener-options.js';
import type { Registration } from './registration.js';

/** The registrations of a long or sorted list. Adding, finding and removing take amortised constant time. */
export class RegistrationTable {
  /** In order of adding. */
  private readonly all = new Set<Registration>();
  /**
   * Each listener's registration, or a queue of them if the listener has had several. The first `find` builds this
   * index. It is a WeakMap, so that it does not keep `weak` listeners alive.
   */
  private byListener: WeakMap<object, Registration | Queue<Registration> | undefined> | undefined = undefined;
  /** At most this many removed registrations are still in the queues of `byListener`. */
  private stale = 0;
  private ordered = false;

  /** @param registrations in calling order, and all of one `order`. */
  constructor(
    registrations: readonly Registration[],
    private readonly lastFirst: boolean,
  ) {
    for (const registration of lastFirst ? [...registrations].reverse() : registrations) this.add(registration);
  }

  get size(): number {
    return this.all.size;
  }

  add(registration: Registration): void {
    this.all.add(registration);
    if (registration.order !== LOWEST_PRECEDENCE) this.ordered = true;
    if (this.byListener) this.index(registration);
  }

  delete(registration: Registration): void {
    this.all.delete(registration);
    const found = this.byListener?.get(registration.listener!);
    if (found === registration) this.byListener!.set(registration.listener!, undefined);
    else if (++this.stale > this.size) this.byListener = undefined;
  }

  /** The listener's earliest registration, or under `lastFirst` its latest. */
  find(listener: object): Registration | undefined {
    if (!this.byListener) {
      this.byListener = new WeakMap();
      this.stale = 0;
      for (const registration of this.all) this.index(registration);
    }
    const found = this.byListener.get(listener);
    if (!(found instanceof Queue)) return found;
    while (found.size > 0 && !found.peek().active) found.shift();
    return found.size > 0 ? found.peek() : undefined;
  }

  /** A new array, in calling order. */
  toArray(): Registration[] {
    const all = [...this.all];
    if (this.lastFirst) all.reverse();
    return this.ordered ? all.sort((a, b) => a.order - b.order) : all;
  }

  private index(registration: Registration): void {
    const { listener } = registration;
    if (!listener) return;
    const found = this.byListener!.get(listener);
    if (!found) return void this.byListener!.set(listener, registration);
    const queue = found instanceof Queue ? found : Queue.of(found);
    if (this.lastFirst) queue.unshift(registration);
    else queue.push(registration);
    this.byListener!.set(listener, queue);
  }
}
