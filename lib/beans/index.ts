export { IndexedPropertyChangeEvent } from './indexed-property-change-event.js';
export { PropertyChangeEvent } from './property-change-event.js';
export type { PropertyChangeListener } from './property-change-listener.js';
export { PropertyChangeSupport, type PropertyChangeSupportOptions } from './property-change-support.js';
export { PropertyVetoException } from './property-veto-exception.js';
export type { VetoableChangeListener } from './vetoable-change-listener.js';
export { VetoableChangeSupport, type VetoableChangeSupportOptions } from './vetoable-change-support.js';
