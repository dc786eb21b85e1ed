import type { EventListener } from '../core/index.js';
import type { PropertyChangeEvent } from './property-change-event.js';

/** Hears that a bound property of the type `V` has changed. */
export interface PropertyChangeListener<V = unknown> extends EventListener {
  // Declared as a property, so that its parameter is checked strictly. A class may implement it as a method.
  propertyChange: (event: PropertyChangeEvent<V>) => void;
}
