// Firing a single list, as ListenerSupport and ListenerList do.
import { checkMethod } from '../../base/check.js';
import { invoke, invokeWith } from '../calling/invoke.js';
import type { FireQueue } from '../nesting/fire-queue.js';
import { startAsyncFire } from '../nesting/nesting-limit.js';
import { asyncFires } from '../storage/registration.js';
import type { Registry, Snapshot } from '../storage/registry.js';
import { checkAction, giveToAction, type Action } from './action.js';
import { callEach, callEachAsync, type FireOwner, type Step } from './loop.js';

/** A list, or a support that has several. */
interface List extends FireOwner {
  /** Where nested fires wait, under `queueNested`. */
  readonly queue: FireQueue | undefined;
  snapshot(event: never): Snapshot;
}

/** Calls `method` on each listener with `event`. */
export function fire(list: List, method: PropertyKey, event: unknown): void {
  if (typeof method !== 'string') checkMethod(method);
  const calls = list.snapshot(event as never);
  if (calls.length === 0) return;
  if (list.queue === undefined) callEach(calls, list, callMethod, method, event);
  else callInTurn(calls, list, callMethod, method, event);
}

/** As `fire`, with any number of arguments. */
export function fireWith(registry: Registry, method: PropertyKey, args: unknown[]): void {
  if (typeof method !== 'string') checkMethod(method);
  const calls = registry.snapshot();
  if (calls.length === 0) return;
  if (registry.queue === undefined) callEach(calls, registry, applyMethod, method, args[0], args);
  else callInTurn(calls, registry, applyMethod, method, args[0], args);
}

/** Gives each listener to an action. `event` is only for the exception handler. */
export function forEach(registry: Registry, action: Action, event: unknown): void {
  if (typeof action !== 'function') checkAction(action);
  const calls = registry.snapshot();
  if (calls.length === 0) return;
  if (registry.queue === undefined) callEach(calls, registry, giveToAction, action, event);
  else callInTurn(calls, registry, giveToAction, action, event);
}

/** Fires, awaiting each listener in turn. Such a fire is never queued. */
export function fireAsync(registry: Registry, method: PropertyKey, args: unknown[]): Promise<void> {
  return startTracked(registry, () => {
    checkMethod(method);
    const step = args.length === 1 ? callMethod : applyMethod;
    return callEachAsync(registry.snapshot(), registry, step, method, args[0], args);
  });
}

/** As `startAsyncFire`, and keeps the fire in `asyncFires` until it ends. */
export function startTracked<T>(registry: Registry, start: () => Promise<T>): Promise<T> {
  return startAsyncFire(() => {
    const fire = start();
    const fires = asyncFires.get(registry) ?? asyncFires.set(registry, new Set()).get(registry)!;
    fires.add(fire);
    return fire.finally(() => fires.delete(fire));
  });
}

const callMethod: Step<PropertyKey> = (call, method, event) => {
  const listener = call.plain ?? call.take(method);
  return listener === undefined ? listener : invoke(listener, method, event);
};

const applyMethod: Step<PropertyKey> = (call, method, _, args) => {
  const listener = call.plain ?? call.take(method);
  return listener === undefined ? listener : invokeWith(listener, method, args!);
};

/** A function of its own, as a closure in `fire` would cost every fire an allocation. */
function callInTurn<T>(calls: Snapshot, list: List, step: Step<T>, what: T, event: unknown, args?: unknown[]): void {
  list.queue!.run(() => callEach(calls, list, step, what, event, args));
}
