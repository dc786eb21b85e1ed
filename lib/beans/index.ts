export { IndexedPropertyChangeEvent, PropertyChangeEvent } from './property-change-event.js';
export { PropertyChangeSupport } from './property-change-support.js';
export type { PropertyChangeListener, PropertyChangeSupportOptions } from './property-change-support.js';
export { PropertyVetoException } from './property-veto-exception.js';
export { VetoableChangeSupport } from './vetoable-change-support.js';
export type { VetoableChangeListener, VetoableChangeSupportOptions } from './vetoable-change-support.js';
