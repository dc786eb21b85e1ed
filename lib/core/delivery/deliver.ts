import { Delivery } from './delivery.js';
import type { Invocation } from './invocation.js';
import { nested } from './nesting-limit.js';

/** Calls each entry in turn, then throws their failures. */
export function deliver(entries: Iterable<object>, invocation: Invocation): void {
  const delivery = new Delivery();
  const callAll = (): void => {
    for (const entry of entries) delivery.call(entry, invocation);
  };
  nested(() => delivery.run(callAll));
}

/** As `deliver`, but awaits each listener. Only the calls count as nested, not the waits between them. */
export async function deliverAsync(entries: Iterable<object>, invocation: Invocation): Promise<void> {
  const delivery = new Delivery(true);
  try {
    for (const entry of entries) {
      const wait = nested(() => delivery.call(entry, invocation));
      if (wait) await wait;
    }
  } catch (error) {
    delivery.abort(error);
  }
  delivery.throwCollected();
}
