// The loop of a publish: through the subscribers of a route, and then through the route of each ancestor.
import { enterFire, nested, nestingState, type Wait } from '../../core/extension.js';
import { DeadEvent } from '../application-event.js';
import { METHOD, type Subscriber } from '../subscribers/subscriber.js';
import { admit, checkPublished, tellStores } from './admission.js';
import type { ContextRoute, ContextState } from './context-state.js';
import { hold } from './deferred-call.js';
import { ListenerCall } from './listener-call.js';
import { Publish, type Publisher } from './publish.js';
import * as selfWaits from './self-waits.js';

// Constants of this module, as V8 would read a CommonJS export anew for each listener.
const nesting = /* @__PURE__ */ nestingState();
const { recentWaits } = selfWaits;

/** A publish, as the loop and its dispatcher know it. */
export type Multicast = Publish<Dispatcher>;

/** One way to publish. Its methods return what the next call must wait for, and throw to end the publish. */
export interface Dispatcher extends Publisher {
  /** Runs the publish from a context with `queueNested` on. */
  inTurn(publish: Multicast, route: ContextRoute): Wait;
  /** Makes a call that is async, has a holder or is intercepted, or puts it off. Gives the call's result. */
  start(call: ListenerCall): unknown;
  /** Handles the error that a call has thrown. */
  fail(publish: Multicast, error: unknown, call: ListenerCall): Wait;
  /** Is given a call that is still running. `ended` settles once the outcome of its own `promise` has been handled. */
  follow(ended: Promise<unknown>, promise: Promise<unknown>, name: string, publish: Multicast, at: ContextRoute): Wait;
  /** Is told that such a promise has resolved to `undefined`, as most do. */
  succeed(): void;
  /** Gives what handles a call's rejection. Without it, the failure is reported outside the publish. */
  onRejection(publish: Multicast, call: ListenerCall): ((error: unknown) => unknown) | undefined;
  /** Handles an error that has stopped the publish before its last call. */
  abort(publish: Multicast, error: unknown): Wait;
  /** Ends the publish once `wait` has settled, and throws its failures. */
  end(publish: Multicast, wait: Wait): Wait;
}

/** Publishes an event or a payload. `source` is the source of a payload's event. */
export function multicast(context: ContextState, published: unknown, source: object, dispatcher: Dispatcher): Wait {
  const publish = new Publish(context.routes.of(published), published, source, dispatcher);
  if (publish.route.isSuspect) checkPublished(publish);
  return run(publish);
}

/** Runs a publish as one level of nesting, and keeps its context busy. A queued publish goes on with `queuedAt`. */
export function run(publish: Multicast, queuedAt?: ContextRoute): Wait {
  const { dispatcher, route } = publish;
  const { workload } = route.context;
  const { depth } = nesting;
  let wait: Wait;
  workload.busy++;
  try {
    try {
      if (queuedAt === undefined && route.update(publish).needsAdmission) admit(publish);
      enterFire();
      wait = queuedAt === undefined ? arrive(publish, route) : callFrom(publish, queuedAt);
    } catch (error) {
      tellStores(publish, error);
      wait = dispatcher.abort(publish, error);
    }
    nesting.depth = depth;
    return (wait = dispatcher.end(publish, wait));
  } finally {
    // The counts are restored before any function is called, as there may be no stack left for a call.
    nesting.depth = depth;
    workload.busy--;
    publish.release(wait);
    workload.wakeIfIdle();
  }
}

/** Begins a context's part of the publish, with the subscribers that it has by now. */
function arrive(publish: Multicast, route: ContextRoute): Wait {
  const { subscribers, stores, context } = route.update(publish);
  if (subscribers.length + stores.length > 0) context.noteArrival(publish.published);
  return context.queue === undefined ? callFrom(publish, route) : publish.dispatcher.inTurn(publish, route);
}

/** Calls a route's subscribers from `index` on, and goes on to the parent. */
export function callFrom(publish: Multicast, route: ContextRoute, subscribers = route.subscribers, index = 0): Wait {
  if (subscribers.length > 0) publish.hasBegun = true;
  for (let i = index; i < subscribers.length; i++) {
    const wait = call(publish, route, subscribers[i]!);
    if (wait !== undefined) return callAfter(wait, publish, route, subscribers, i + 1);
  }
  if (route.parent !== undefined) return passOn(publish, route.parent);
  return publish.hasBegun || publish.isStored ? undefined : publishAsDead(publish);
}

/** Only the calls count as nested, not the waits between them. */
function callAfter(wait: Promise<unknown>, ...rest: Parameters<typeof callFrom>): Wait {
  return wait.then(() => nested(() => callFrom(...rest)));
}

/** Keeps an ancestor that has subscribers busy from the arrival of the publish until its end. */
function passOn(publish: Multicast, route: ContextRoute): Wait {
  if (route.update(publish).subscribers.length === 0) return arrive(publish, route);
  const { workload } = route.context;
  workload.busy++;
  try {
    const wait = arrive(publish, route);
    // An awaited publish never ends synchronously, and the ancestor must not close before it.
    if (publish.dispatcher.awaitsListeners) workload.waitFor(wait ?? Promise.resolve());
    return wait;
  } finally {
    workload.busy--;
    workload.wakeIfIdle();
  }
}

function publishAsDead({ origin, published, dispatcher }: Multicast): Wait {
  if (!origin.listensFor(DeadEvent) || origin.closed || origin.settings.isOwnEvent(published)) return undefined;
  return dispatcher.republish(origin, origin.settings.deadEventFor(published));
}

/** Calls one subscriber, which pays only for its own options. A call that simply returns needs no `ListenerCall`. */
function call(publish: Multicast, route: ContextRoute, subscriber: Subscriber): Wait {
  const { direct, condition } = subscriber;
  const listener = direct ?? candidate(publish, subscriber);
  if (listener === undefined) return undefined;
  const argument = publish.argumentFor(subscriber);
  const waits = recentWaits.length;
  let result;
  try {
    const verdict = condition === undefined || condition(argument);
    if (verdict === true && direct !== undefined && !route.context.isIntercepted)
      result = subscriber.invoke(listener, argument);
    else if (verdict !== false) result = start(new ListenerCall(publish, route, subscriber, listener), verdict);
    if (recentWaits.length > waits || !(result === undefined || result instanceof Promise)) {
      result = new ListenerCall(publish, route, subscriber, listener).examine(result, waits);
    }
  } catch (error) {
    return publish.dispatcher.fail(publish, error, new ListenerCall(publish, route, subscriber, listener));
  }
  if (nesting.cycle !== undefined) endCycle(new ListenerCall(publish, route, subscriber, listener), result as Wait);
  return result === undefined ? undefined : watch(result as Promise<unknown>, publish, route, subscriber, listener);
}

/** The listener, unless it is gone, its method has already run, or its holder skips it. */
function candidate(publish: Multicast, subscriber: Subscriber): object | undefined {
  const { method, holder } = subscriber;
  return (method && method === publish.lastMethod) || holder?.decide() === 'skip' ? undefined : subscriber.peek();
}

/** Makes or puts off a call that takes more than calling the listener. `verdict` is what its condition has said. */
function start(call: ListenerCall<Dispatcher>, verdict: unknown): unknown {
  const { publish, subscriber } = call;
  if (verdict !== true && !call.isWanted(verdict)) return undefined;
  if (subscriber.direct !== undefined) return publish.dispatcher.start(call);
  publish.lastMethod = subscriber.method;
  if (subscriber.holder?.decide() === 'hold') return hold(call, subscriber.holder);
  return subscriber.take(METHOD) && publish.dispatcher.start(call);
}

/** Throws the event cycle that the call has run into, without waiting for the call. */
export function endCycle(call: ListenerCall, running: Promise<unknown> | undefined): never {
  if (running) void call.watch(running);
  throw nesting.cycle;
}

/** Counts a call as running until its promise has settled. Most resolve to `undefined`, and need no more work. */
export function watch(
  returned: Promise<unknown>,
  publish: Multicast,
  route: ContextRoute,
  subscriber: Subscriber,
  listener: object,
): Wait {
  // What only passes for a promise is adopted by a real one.
  const promise = Promise.resolve(returned);
  const counter = route.context.workload.counterOf(subscriber, route.eventName);
  const examine = (): Promise<unknown> => {
    const made = new ListenerCall(publish, route, subscriber, listener);
    const handled = made.watch(promise, publish.dispatcher.onRejection(publish, made));
    counter.add(-1);
    return handled;
  };
  const ended = promise.then(
    (value) => (value === undefined ? (publish.dispatcher.succeed(), counter.add(-1)) : examine()),
    examine,
  );
  counter.add(1);
  return publish.dispatcher.follow(ended, promise, subscriber.name, publish, route);
}
