import type { EventListener } from '../core/event-listener.js';
import type { TypedEvent } from './event-model.js';

/** A filter, handler or callback in the form of an object. A function serves as well. */
export interface EventHandler<E extends TypedEvent = TypedEvent> extends EventListener {
  // A property, as the parameter of a method would not be checked strictly. A class may implement it as a method.
  handle: (event: E) => void;
}
