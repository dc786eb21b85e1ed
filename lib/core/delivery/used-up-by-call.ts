// How an action of `forEach` gets a `once` listener. The action may call any method or none, and only a call counts.
import { interceptCalls } from '../wrappers/function-as-object.js';
import { callAfter } from '../errors/throw-collected.js';
import type { Registration } from '../storage/registration.js';

/** A stand-in for the listener, whose first call uses the listener up. If another fire has done so, it calls nothing. */
export function usedUpByCall(registration: Registration, listener: object): object {
  let wasCalled = false;
  return interceptCalls(listener, (call) => {
    if (wasCalled) return call();
    if (registration.isUsedUp) return undefined;
    wasCalled = true;
    return callAfter(() => registration.useUpOnce(), call);
  });
}
