import type { EventListener } from '../core/index.js';
import type { PropertyChangeEvent } from './property-change-event.js';

/** Is asked before a constrained property of the type `V` changes. */
export interface VetoableChangeListener<V = unknown> extends EventListener {
  /** Throws a `PropertyVetoException` to object. It must not return a promise. */
  vetoableChange: (event: PropertyChangeEvent<V>) => void;
}
