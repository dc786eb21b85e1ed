import type { PropertyChangeEvent, PropertyChangeListener } from 'listener-support/beans';

/** Follows every property. */
export class Display implements PropertyChangeListener {
  propertyChange(event: PropertyChangeEvent): void {
    console.log(`Display: ${event.getPropertyName()} ${event.getOldValue()} -> ${event.getNewValue()}`);
  }
}
