import { printError } from '../../core/base/host.js';
import { Delivery } from '../../core/delivery/delivery.js';
import { isPromise } from '../../core/delivery/invoke.js';
import { EventCycleError } from '../../core/errors/event-cycle-error.js';
import { FAIL_FAST } from '../../core/errors/exception-handler.js';
import { abandon } from '../../core/errors/throw-collected.js';
import type { Snapshot } from '../../core/storage/registry.js';
import { PropertyChangeEvent } from '../property-change-event.js';
import { PropertyVetoException } from '../property-veto-exception.js';

/** Asks listeners in turn. Any error leaves at once, since the change must not go ahead. */
class VetoRound extends Delivery {
  /** The listeners themselves, not their guards: a spent `once` one must hear of the reversal too. */
  readonly agreed: object[] = [];

  constructor(event: PropertyChangeEvent) {
    super(FAIL_FAST, 'vetoableChange', [event]);
  }

  protected override invoke(listener: object): void {
    const result = super.invoke(listener);
    if (isPromise(result)) {
      // The caller gets the TypeError. A late failure should neither be lost nor end the process.
      Promise.resolve(result).catch(printError);
      throw new TypeError('Expected a vetoable listener to decide synchronously, but got a promise.');
    }
    this.agreed.push(listener);
  }
}

/** Tells listeners of a reversal, which cannot be vetoed. */
class ReverseRound extends VetoRound {
  override fail(error: unknown, listener: object): Promise<unknown> | undefined {
    return error instanceof PropertyVetoException ? undefined : super.fail(error, listener);
  }
}

/** Puts a change to the vote. After a veto, those who had agreed hear the reverse change from `source`. */
export function vote(calls: Snapshot, event: PropertyChangeEvent, source: unknown): void {
  const round = new VetoRound(event);
  try {
    round.run(calls);
  } catch (error) {
    if (error instanceof PropertyVetoException) {
      const reverse = new PropertyChangeEvent(source, event.propertyName, event.newValue, event.oldValue);
      try {
        new ReverseRound(reverse).run(round.agreed);
      } catch (failure) {
        throwWithVeto(failure, error);
      }
    }
    throw error;
  }
}

/** As in the JDK, a failure of the reverse round leaves in place of the veto. The veto goes with it, as its `cause`. */
function throwWithVeto(failure: unknown, veto: PropertyVetoException): never {
  if (failure instanceof Error && !(failure instanceof EventCycleError)) {
    // A veto that is there already belongs to a nested or an earlier vote.
    const vacant = failure.cause === undefined || failure.cause instanceof PropertyVetoException;
    if (vacant && Reflect.defineProperty(failure, 'cause', { value: veto, writable: true, configurable: true }))
      throw failure;
  }
  abandon([veto], failure);
}
