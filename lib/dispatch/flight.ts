import { refuse } from '../core/check.js';
import { Delivery } from '../core/delivery.js';
import type { DispatchTarget } from './event-dispatcher.js';
import { checkEvent, FLIGHT, NULL_SOURCE_TARGET, OUTCOME, writable } from './event-state.js';
import { definitionOf } from './type-definition.js';
import type { TypedEvent } from './typed-event.js';

/** One fire or trigger: it holds its event for the duration, and heeds `mustPropagate()`. */
export class Flight extends Delivery {
  /** Set once an event has said that it must not propagate. */
  stopped = false;
  /** Set when the flight is over. */
  landed = false;
  /** Each event that is held, with the source to give it back. There are several only if a dispatcher swaps one in. */
  private readonly held: [event: TypedEvent, source: unknown][] = [];
  private called = false;

  constructor(event: TypedEvent) {
    super(definitionOf(event.eventType).traits.exceptionHandler, 'handle', []);
  }

  /** See `Unobserved`. */
  get [Symbol.toStringTag](): string {
    return 'Flight';
  }

  /** Takes hold of the event with a fresh outcome, or of a copy if it is in another flight. */
  board<E extends TypedEvent>(event: E, target = event.target): E {
    if (event[FLIGHT] !== this) {
      if (event[FLIGHT]) event = copyOf(event, target);
      event[OUTCOME] = 0;
      event[FLIGHT] = this;
      writable(event).target = target;
      if (event.source === NULL_SOURCE_TARGET) writable(event).source = target;
      this.held.push([event, event.source]);
    }
    if (this.args[0] !== event) this.args = [event];
    return event;
  }

  /** Also lands, however the action ends. */
  override enclose(action: () => void): void {
    try {
      super.enclose(action);
    } finally {
      this.land();
    }
  }

  /** Lets go of the events, and gives them back their sources. */
  land(): void {
    this.landed = true;
    for (const [event, source] of this.held) {
      event[FLIGHT] = undefined;
      writable(event).source = source;
    }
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
