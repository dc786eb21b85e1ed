export { IndexedPropertyChangeEvent, PropertyChangeEvent } from './property-change-event.js';
export {
  type PropertyChangeListener,
  PropertyChangeSupport,
  type PropertyChangeSupportOptions,
} from './property-change-support.js';
export { PropertyVetoException } from './property-veto-exception.js';
export {
  type VetoableChangeListener,
  VetoableChangeSupport,
  type VetoableChangeSupportOptions,
} from './vetoable-change-support.js';
