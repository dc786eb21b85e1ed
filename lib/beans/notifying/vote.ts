import {
  deliver,
  hears,
  invoke,
  isOwnPromise,
  printError,
  Registration,
  throwWithEarlier,
  type Snapshot,
} from '../../core/extension.js';
import { EventCycleError, FAIL_FAST } from '../../core/index.js';
import { PropertyChangeEvent } from '../property-change-event.js';
import { PropertyVetoException } from '../property-veto-exception.js';
import { firedIn } from './change-listeners.js';

const METHOD = 'vetoableChange';

/** Puts a change to the vote. After a veto, those who had agreed hear the reverse change from `source`. */
export function vote(calls: Snapshot, event: PropertyChangeEvent, source: unknown): void {
  const agreed: object[] = [];
  try {
    round(calls, event, (listener) => {
      ask(listener, event);
      agreed.push(listener);
    });
  } catch (error) {
    if (error instanceof PropertyVetoException) {
      reverse(agreed, new PropertyChangeEvent(source, event.propertyName, event.newValue, event.oldValue), error);
    }
    throw error;
  }
}

function reverse(agreed: object[], event: PropertyChangeEvent, veto: PropertyVetoException): void {
  // Without their options: a spent `once` listener must hear of the reversal too.
  const calls = agreed.map((listener) => new Registration(listener));
  try {
    round(calls, event, (listener) => {
      try {
        ask(listener, event);
      } catch (error) {
        // A reversal cannot be vetoed.
        if (!(error instanceof PropertyVetoException)) throw error;
      }
    });
  } catch (failure) {
    throwWithVeto(failure, veto);
  }
}

/** Any error leaves a round at once, since the change must not go ahead. */
function round(calls: Snapshot, event: PropertyChangeEvent, visit: (listener: object) => void): void {
  deliver(calls, { handler: FAIL_FAST, event, hears: (listener) => hears(listener, METHOD), invoke: visit });
}

function ask(listener: object, event: PropertyChangeEvent): void {
  const result = invoke(listener, METHOD, event);
  if (result === undefined || !isOwnPromise(result, { event, given: firedIn(event) })) return;
  // The caller gets the TypeError. A late failure should neither be lost nor end the process.
  Promise.resolve(result).catch(printError);
  throw new TypeError('Expected a vetoable listener to decide synchronously, but got a promise.');
}

/** As in the JDK, a failure of the reverse round leaves in place of the veto. The veto goes with it, as its `cause`. */
function throwWithVeto(failure: unknown, veto: PropertyVetoException): never {
  if (failure instanceof Error && !(failure instanceof EventCycleError)) {
    // A veto that is there already belongs to a nested or an earlier vote.
    const vacant = failure.cause === undefined || failure.cause instanceof PropertyVetoException;
    if (vacant && Reflect.defineProperty(failure, 'cause', { value: veto, writable: true, configurable: true }))
      throw failure;
  }
  throwWithEarlier([veto], failure);
}
