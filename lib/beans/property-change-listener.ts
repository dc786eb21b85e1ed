import type { EventListener } from '../core/index.js';
import type { PropertyChangeEvent } from './property-change-event.js';

/** Hears that a bound property of the type `V` has changed. */
export interface PropertyChangeListener<V = unknown> extends EventListener {
  // A property, as the parameter of a method would not be checked strictly. A class may implement it as a method.
  propertyChange: (event: PropertyChangeEvent<V>) => void;
}
