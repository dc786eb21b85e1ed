import { printError } from '../../base/index.js';
import {
  deliver,
  hears,
  invoke,
  isOwnPromise,
  Registration,
  throwWithEarlier,
  type Snapshot,
} from '../../core/extension.js';
import { EventCycleError, FAIL_FAST } from '../../core/index.js';
import { PropertyChangeEvent } from '../property-change-event.js';
import { PropertyVetoException } from '../property-veto-exception.js';
import { firedIn } from './change-listeners.js';

const METHOD = 'vetoableChange';

/** Asks each listener about a change. After a veto, the listeners that had agreed hear the reverse change. */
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
  // New registrations, without options: a `once` listener that is used up must hear of the reversal too.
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

/** Visits each listener in turn. The first error ends the round, since the change must not go ahead. */
function round(calls: Snapshot, event: PropertyChangeEvent, visit: (listener: object) => void): void {
  deliver(calls, { handler: FAIL_FAST, event, hears: (listener) => hears(listener, METHOD), invoke: visit });
}

function ask(listener: object, event: PropertyChangeEvent): void {
  const result = invoke(listener, METHOD, event);
  if (result === undefined || !isOwnPromise(result, { event, given: firedIn(event) })) return;
  // The caller gets the TypeError. If the promise rejects later, that must neither be lost nor end the process.
  Promise.resolve(result).catch(printError);
  throw new TypeError('Expected a vetoable listener to decide synchronously, but got a promise.');
}

/**
 * Throws a failure of the reverse round in place of the veto, as the JDK does. The veto becomes the failure's `cause`
 * where possible. Otherwise `throwWithEarlier` reports both.
 */
function throwWithVeto(failure: unknown, veto: PropertyVetoException): never {
  if (failure instanceof Error && !(failure instanceof EventCycleError)) {
    // A veto that is already the `cause` belongs to a nested or an earlier vote, so it may be replaced.
    const vacant = failure.cause === undefined || failure.cause instanceof PropertyVetoException;
    if (vacant && Reflect.defineProperty(failure, 'cause', { value: veto, writable: true, configurable: true }))
      throw failure;
  }
  throwWithEarlier([veto], failure);
}
