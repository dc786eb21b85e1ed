// The loop of every fire, asking, vote and dispatch, and its twin that awaits each call.
import { isPromise } from '../../base/describe.js';
import { Adapter, isOwnPromise } from '../calling/invoke.js';
import type { ExceptionHandler } from '../errors/exception-handler.js';
import { enterFire, nestingState, throwIfCycling } from '../nesting/nesting-limit.js';
import type { Registration } from '../storage/registration.js';
import type { Snapshot } from '../storage/registry.js';
import { catchUnlessCycle, Delivery, tellHandler, type FailureReport, type Wait } from './delivery.js';

const nesting = /* @__PURE__ */ nestingState();

/** Whoever fires. */
export interface FireOwner {
  readonly settings: { readonly exceptionHandler: ExceptionHandler };
  /** The original arguments of the fire, for an owner that wraps them in an event. */
  argumentsIn?(event: unknown): unknown[];
}

/** Calls one listener, unless its options rule that out, and returns its result. `what` is a method or an action. */
export type Step<T> = (call: Registration, what: T, event: unknown, args: unknown[] | undefined) => unknown;

/** A fire that has a state of its own, and may end before its last listener: an asking, a vote or a dispatch. */
export interface Round extends FireOwner {
  /** What the exception handler gets as the event. */
  readonly event?: unknown;
  /** Its failures. The loop sets this at the first. */
  delivery?: Delivery | undefined;
  /** As a `Step`. */
  call(registration: Registration): unknown;
  /** Asked after each call, once any failure has been handled. */
  isOver(): boolean;
}

const roundStep: Step<Round> = (call, round) => round.call(call);

/** Makes the calls of a round, and then throws its failures. */
export function runRound(calls: Snapshot, round: Round): void {
  during(round, continueRound, calls);
}

/** Runs `body` as a whole round, which may go through several lists, and then throws the round's failures. */
export function during<R extends Round, A, T>(round: R, body: (argument: A, round: R) => T, argument: A): T {
  const depth = enterFire();
  let result;
  try {
    result = body(argument, round);
  } catch (error) {
    // Before the level is left, as the depth tells a listener's own overflow from a cycle.
    return (round.delivery ?? new Delivery()).abort(error);
  } finally {
    nesting.depth = depth;
  }
  round.delivery?.throwCollected();
  return result;
}

/** Makes the calls of one list, `during` a round. */
export function continueRound(calls: Snapshot, round: Round): void {
  callEach(calls, round, roundStep, round, round.event, undefined, round);
}

/** Makes the calls of a round, and awaits each in turn. */
export function runRoundAsync(calls: Snapshot, round: Round): Promise<void> {
  return callEachAsync(calls, round, roundStep, round, round.event, undefined, round);
}

/**
 * Takes `step` for each call, and then throws the failures. It allocates nothing while listeners succeed, which is why
 * a fire's parts come as arguments. It is short on purpose: V8 then inlines it, and the step, into the user's method.
 */
export function callEach<T>(
  calls: Snapshot,
  owner: FireOwner,
  step: Step<T>,
  what: T,
  event: unknown,
  args?: unknown[],
  round?: Round,
): void {
  const depth = round ? nesting.depth : enterFire();
  let delivery: Delivery | undefined;
  try {
    for (let i = 0; i < calls.length; i++) {
      const call = calls[i]!;
      try {
        const result = step(call, what, event, args);
        if (result !== undefined || nesting.cycle !== undefined) inspect(result, call, owner, event, args);
      } catch (error) {
        delivery = fail(error, call, owner, event, args, delivery, round);
        if (call.isOwed) i--;
      }
      if (round?.isOver()) break;
    }
  } finally {
    // A fire always restores state by assignment, not through a function: there may be no stack left for a call.
    nesting.depth = depth;
  }
  delivery?.throwCollected();
}

/** Handles a listener's error. Gives the delivery that the loop must end, which a round does itself. */
function fail(
  error: unknown,
  call: Registration,
  owner: FireOwner,
  event: unknown,
  args?: unknown[],
  earlier?: Delivery,
  round?: Round,
): Delivery | undefined {
  const delivery = round ? (round.delivery ??= new Delivery()) : (earlier ?? new Delivery());
  try {
    void delivery.fail(error, reportOf(call.listener, owner, event, args));
  } catch (fatal) {
    delivery.abort(fatal);
  }
  return round ? undefined : delivery;
}

/** As `callEach`, but awaits each listener. Only the calls count as nested, not the waits between them. */
export async function callEachAsync<T>(
  calls: Snapshot,
  owner: FireOwner,
  step: Step<T>,
  what: T,
  event: unknown,
  args?: unknown[],
  round?: Round,
): Promise<void> {
  let delivery: Delivery | undefined;
  const handle = (error: unknown, listener: object | undefined): Wait =>
    (delivery ??= new Delivery(true)).fail(error, reportOf(listener, owner, event, args));
  try {
    for (let i = 0; i < calls.length; i++) {
      const call = calls[i]!;
      const { listener } = call;
      const depth = enterFire();
      let running: PromiseLike<unknown> | undefined;
      let handling: Wait;
      try {
        const result = step(call, what, event, args);
        if (nesting.cycle !== undefined) inspect(result, call, owner, event, args);
        if (isPromiseOfListener(result, owner, event, args)) running = result;
      } catch (error) {
        handling = handle(error, listener);
        if (call.isOwed) i--;
      } finally {
        nesting.depth = depth;
      }
      try {
        if (running !== undefined) await running;
      } catch (error) {
        handling = handle(error, listener);
      }
      if (handling !== undefined) await handling;
      if (round?.isOver()) break;
    }
  } catch (error) {
    (delivery ?? new Delivery()).abort(error);
  }
  delivery?.throwCollected();
}

/** Sees that the rejection of a listener's promise reaches the handler. Ends the fire if it has run into a cycle. */
function inspect(result: unknown, call: Registration, owner: FireOwner, event: unknown, args?: unknown[]): void {
  if (isPromiseOfListener(result, owner, event, args)) {
    const { listener } = call;
    void catchUnlessCycle(result, (error) => tellHandler(error, reportOf(listener, owner, event, args)));
  }
  throwIfCycling();
}

function isPromiseOfListener(
  result: unknown,
  owner: FireOwner,
  event: unknown,
  args?: unknown[],
): result is PromiseLike<unknown> {
  return isPromise(result) && (result instanceof Promise || isOwnPromise(result, givenTo(owner, event, args)));
}

function givenTo(owner: FireOwner, event: unknown, args = [event]): unknown[] {
  return owner.argumentsIn?.(event) ?? args;
}

/** @param listener is missing if it was weak, and `onLastListener` has failed at its removal. */
function reportOf(listener: object | undefined, owner: FireOwner, event: unknown, args?: unknown[]): FailureReport {
  return {
    handler: owner.settings.exceptionHandler,
    listener: Adapter.unwrap(listener ?? {}),
    event,
    given: givenTo(owner, event, args),
  };
}
