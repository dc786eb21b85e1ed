import { printError } from '../../base/index.js';
import {
  ASKING,
  invoke,
  isOwnPromise,
  Registration,
  runRound,
  throwWithEarlier,
  type Round,
  type Snapshot,
} from '../../core/extension.js';
import { EventCycleError } from '../../core/index.js';
import { PropertyChangeEvent } from '../property-change-event.js';
import { PropertyVetoException } from '../property-veto-exception.js';
import { firedIn } from './change-listeners.js';

const METHOD = 'vetoableChange';

/** Asks each listener about a change. After a veto, the listeners that had agreed hear the reverse change. */
export function vote(calls: Snapshot, event: PropertyChangeEvent, source: unknown): void {
  const round = new Vote(event);
  try {
    runRound(calls, round);
  } catch (error) {
    if (!(error instanceof PropertyVetoException)) throw error;
    // New registrations, without options: a `once` listener that is used up must hear of the reversal too.
    const agreed = round.agreed.map((listener) => new Registration(listener));
    try {
      runRound(
        agreed,
        new Reversal(new PropertyChangeEvent(source, event.propertyName, event.newValue, event.oldValue)),
      );
    } catch (failure) {
      throwWithVeto(failure, error);
    }
    throw error;
  }
}

/** An asking in which a listener vetoes by throwing. */
class Vote implements Round {
  readonly settings = ASKING;
  readonly agreed: object[] = [];

  constructor(readonly event: PropertyChangeEvent) {}

  call(registration: Registration): void {
    const listener = registration.plain ?? registration.take(METHOD);
    if (listener === undefined) return;
    const result = invoke(listener, METHOD, this.event);
    if (result !== undefined && isOwnPromise(result, firedIn(this.event))) {
      // The caller gets the TypeError. If the promise rejects later, that must neither be lost nor end the process.
      Promise.resolve(result).catch(printError);
      throw new TypeError('Expected a vetoable listener to decide synchronously, but got a promise.');
    }
    this.agreed.push(listener);
  }

  isOver(): boolean {
    return false;
  }
}

/** The news of the reverse change, which cannot be vetoed. */
class Reversal extends Vote {
  override call(registration: Registration): void {
    try {
      super.call(registration);
    } catch (error) {
      if (!(error instanceof PropertyVetoException)) throw error;
    }
  }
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
