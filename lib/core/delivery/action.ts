// How the action of `forEach` or `ask` gets a listener.
import { refuse } from '../../base/check.js';
import { functionAsObject, interceptCalls } from '../calling/function-as-object.js';
import type { Registration } from '../storage/registration.js';

/** What `forEach` or `ask` does with each listener. */
export type Action = (listener: never) => unknown;

/** Refuses anything but a function. */
export function checkAction(action: unknown): void {
  if (typeof action !== 'function') refuse('an action, as in (listener) => listener.doorOpened(event)', action);
}

/** Gives the listener to the action as an object, unless its options rule that out. Returns the action's result. */
export function giveToAction(call: Registration, action: Action): unknown {
  const listener = call.asObject ?? objectOf(call);
  return listener === undefined ? undefined : action(listener as never);
}

function objectOf(call: Registration): object | undefined {
  const listener = call.peek();
  if (listener === undefined) return undefined;
  if (call.once) return usedUpByCall(call, listener);
  const object = functionAsObject(listener);
  if (call.plain !== undefined) call.asObject = object;
  return object;
}

/**
 * A stand-in for a `once` listener, as the action may call any method or none, and only a call counts. Its first call
 * uses the listener up. If another fire has done so, it calls nothing.
 */
function usedUpByCall(registration: Registration, listener: object): object {
  let wasCalled = false;
  return interceptCalls(listener, (call) => {
    if (wasCalled) return call();
    if (registration.isUsedUp) return undefined;
    wasCalled = true;
    return registration.callOnce(call);
  });
}
