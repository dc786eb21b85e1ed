import type { Registration } from './registration.js';

/** Finds a listener's earliest registration in constant time. Its keys are weak for the sake of `weak` listeners. */
export class ListenerIndex extends WeakMap<object, Registration> {
  constructor(registrations: Registration[]) {
    super();
    for (const registration of registrations) this.insert(registration);
  }

  /** Takes in a registration that is later than all it has. */
  insert(registration: Registration): void {
    const { listener } = registration;
    if (!listener) return;
    const earliest = this.get(listener);
    if (earliest) {
      registration.later = earliest;
      registration.earlier = earliest.earlier;
      earliest.earlier.later = registration;
      earliest.earlier = registration;
    } else {
      this.set(listener, registration);
    }
  }

  /** Forgets a registration. */
  remove(registration: Registration): void {
    const { listener, earlier, later } = registration;
    earlier.later = later;
    later.earlier = earlier;
    registration.earlier = registration;
    registration.later = registration;
    if (!listener) return;
    if (later === registration) this.delete(listener);
    else if (this.get(listener) === registration) this.set(listener, later);
  }
}
