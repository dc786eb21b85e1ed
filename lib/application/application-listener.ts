import type { EventListener } from '../core/event-listener.js';
import type { ApplicationEvent } from './application-event.js';

/** Hears events, or payloads, of the type `E`. A function serves as well. */
export interface ApplicationListener<E = ApplicationEvent> extends EventListener {
  // A property, as the parameter of a method would not be checked strictly. A class may implement it as a method.
  onApplicationEvent: (event: E) => void;
}
