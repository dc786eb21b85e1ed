import { refuse } from '../../core/check/index.js';
import { Delivery } from '../../core/delivery/delivery.js';
import type { DispatchTarget } from '../event-dispatcher.js';
import type { TypedEvent } from '../event-model.js';
import { definitionOf } from '../types/type-definition.js';
import { checkEvent, EVENT_SLOT, eventStateOf, NULL_SOURCE_TARGET, writable, type EventState } from './event-state.js';

/** One fire or trigger: it holds its event for the duration, and heeds `mustPropagate()`. */
export class Flight extends Delivery {
  /** Set once an event has said that it must not propagate. */
  stopped = false;
  /** Set when the flight is over. */
  landed = false;
  /** Each event that is held, with the source to give it back. There are several only if a dispatcher swaps one in. */
  private readonly held: { event: TypedEvent; state: EventState; source: unknown }[] = [];
  private readonly verdict = { cancelled: false };
  private called = false;

  constructor(event: TypedEvent) {
    super(definitionOf(event.eventType).traits.exceptionHandler, 'handle', []);
  }

  /** See `Unobserved`. */
  get [Symbol.toStringTag](): string {
    return 'Flight';
  }

  /**
   * Takes hold of the event, or of a copy if it is in another flight. The first starts with a fresh outcome; one that a
   * dispatcher swaps in keeps what that has set on it.
   */
  board<E extends TypedEvent>(event: E, target = event.target): E {
    let state = eventStateOf(event);
    if (state.flight !== this) {
      if (state.flight) {
        event = copyOf(event, target);
        // Whatever way the copy was made, it must not share the state.
        EVENT_SLOT.set(event);
        state = eventStateOf(event);
      }
      if (this.held.length === 0 || state.stale) state.consumed = state.stopped = false;
      else this.verdict.cancelled ||= state.verdict.cancelled;
      writable(event).target = target;
      if (event.source === NULL_SOURCE_TARGET) writable(event).source = target;
      this.held.push({ event, state, source: event.source });
      state.verdict = this.verdict;
      state.flight = this;
    }
    if (this.args[0] !== event) this.args = [event];
    return event;
  }

  /** Runs a whole fire, which boards within it, and then lets go of the events however it ends. */
  fly<T>(action: () => T): T {
    const { held } = this;
    try {
      return action();
    } finally {
      this.landed = true;
      for (let i = 0; i < held.length; i++) {
        const { event, state, source } = held[i]!;
        state.flight = undefined;
        state.stale = true;
        if (i > 0) state.verdict = { cancelled: state.verdict.cancelled };
        held[0]!.state.stopped ||= state.stopped;
        (event as { source: unknown }).source = source;
      }
    }
  }

  /** Ends an awaited flight. */
  land(): void {
    this.fly(() => {});
  }

  /** To be asked after each entry of a snapshot: whether further listeners may run. */
  proceeds(event: TypedEvent): boolean {
    if (this.called && !event.mustPropagate()) this.stopped = true;
    this.called = false;
    return !this.stopped;
  }

  protected override invoke(listener: object): unknown {
    this.called = true;
    return super.invoke(listener);
  }
}

function copyOf<E extends TypedEvent>(event: E, target: DispatchTarget): E {
  const copy = event.copyFor(event.source, target);
  const expected = 'copyFor to return a new TypedEvent';
  checkEvent(copy, expected);
  if (copy === event) refuse(expected, copy);
  return copy;
}
