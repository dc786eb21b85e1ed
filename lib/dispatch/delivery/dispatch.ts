import { refuse } from '../../base/check.js';
import { Hidden } from '../../base/state-slot.js';
import { invoke, setSource, type Registration, type Round } from '../../core/extension.js';
import { definitionOf, type Traits } from '../types/type-definition.js';
import { checkEvent } from './check-role.js';
import {
  EVENT_SLOT,
  eventStateOf,
  NULL_SOURCE_TARGET,
  TARGET,
  type DispatchedEvent,
  type EventState,
} from './event-state.js';

const METHOD = 'handle';
const NOTHING_HELD: readonly EventState[] = [];

/**
 * One fire or trigger. It holds its event, so that any other fire of that event gets a copy meanwhile. It calls
 * listeners with the event, and heeds `mustPropagate()`.
 */
export class Dispatch implements Round {
  readonly settings: Traits;
  delivery: Round['delivery'] = undefined;
  /** Set once an event has said that it must not propagate. */
  stopped = false;
  /** Set before `release`, which may fail for lack of stack. The event's next fire then calls `release` instead. */
  ended = false;
  /** The state of each held event. There are several only if a dispatcher swaps in another event. */
  private held: readonly EventState[] = NOTHING_HELD;
  private readonly verdict = { cancelled: false };
  private called = false;

  /** @param event the event that listeners currently get. */
  constructor(public event: DispatchedEvent) {
    this.settings = definitionOf(event.eventType).traits;
  }

  /** See `Unobserved`. */
  get [Symbol.toStringTag](): string {
    return 'Dispatch';
  }

  /** The node whose listener is running. A trigger has none. */
  get node(): object | undefined {
    return undefined;
  }

  /** Makes `given` the event that listeners get, and returns it. Uses a copy if another fire holds `given`. */
  acquire<E extends DispatchedEvent>(given: E, target = given.target): E {
    const state = eventStateOf(given);
    if (state.dispatch?.ended) state.dispatch.release();
    if (state.dispatch !== undefined && state.dispatch !== this) return this.acquire(copyOf(given, target), target);
    if (state.dispatch === undefined) this.hold(given, state, target);
    this.event = given;
    return given;
  }

  /** Lets go of the events. */
  release(): void {
    for (const state of this.held) {
      if (state.dispatch !== this) continue;
      this.held[0]!.stopped ||= state.stopped;
      state.verdict = { cancelled: this.verdict.cancelled };
      state.dispatch = undefined;
    }
  }

  call(registration: Registration): unknown {
    const listener = registration.plain ?? registration.take(METHOD);
    if (listener === undefined) return undefined;
    this.called = true;
    return invoke(listener, METHOD, this.event);
  }

  /** If a listener has run, this asks the event whether further listeners may. */
  isOver(): boolean {
    if (this.called && !this.event.mustPropagate()) this.stopped = true;
    this.called = false;
    return this.stopped;
  }

  /** The first event starts with a fresh outcome. A new event that a dispatcher swaps in keeps what was set on it. */
  private hold(event: DispatchedEvent, state: EventState, target: object): void {
    if (this.held.length === 0 || state.fired) {
      state.consumed = false;
      state.stopped = false;
    } else {
      this.verdict.cancelled ||= state.verdict.cancelled;
    }
    if (event.target !== target) event[TARGET] = new Hidden(target);
    this.held = this.held.length === 0 ? [state] : [...this.held, state];
    state.verdict = this.verdict;
    state.dispatch = this;
    state.fired = true;
    if (event.source === NULL_SOURCE_TARGET && target !== NULL_SOURCE_TARGET) setSource(event, target);
  }
}

function copyOf<E extends DispatchedEvent>(event: E, target: object): E {
  const copy = event.copyFor(event.source, target as never);
  const expected = 'copyFor to return a new TypedEvent';
  checkEvent(copy, expected);
  if (copy === event) refuse(expected, copy);
  // However the copy was made, it must not share the original's state.
  EVENT_SLOT.set(copy);
  return copy as E;
}
