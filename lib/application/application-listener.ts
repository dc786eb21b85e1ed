import type { ApplicationEvent } from './application-event.js';
import type { EventListener } from './decorators.js';

/** Hears events, or payloads, of the type `E`. A function serves as well. */
export interface ApplicationListener<E = ApplicationEvent> extends EventListener {
  // A property, as the parameter of a method would not be checked strictly. A class may implement it as a method.
  onApplicationEvent: (event: E) => void;
}
