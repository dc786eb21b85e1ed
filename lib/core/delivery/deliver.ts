import type { Registration } from '../storage/registration.js';
import { Delivery } from './delivery.js';
import type { Invocation } from './invocation.js';
import { nested } from '../nesting/nesting-limit.js';

/** Calls each listener in turn, then throws their failures. */
export function deliver(calls: Iterable<Registration>, invocation: Invocation): void {
  const delivery = new Delivery();
  const callAll = (): void => {
    for (const call of calls) delivery.call(call, invocation);
  };
  nested(callAll, delivery);
  delivery.throwCollected();
}

/** As `deliver`, but awaits each listener. Only the calls count as nested, not the waits between them. */
export async function deliverAsync(calls: Iterable<Registration>, invocation: Invocation): Promise<void> {
  const delivery = new Delivery(true);
  try {
    for (const call of calls) {
      const wait = nested(() => delivery.call(call, invocation));
      if (wait) await wait;
    }
  } catch (error) {
    delivery.abort(error);
  }
  delivery.throwCollected();
}
