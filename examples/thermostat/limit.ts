import { PropertyVetoException, type PropertyChangeEvent, type VetoableChangeListener } from 'listener-support/beans';

/** Vetoes any value above its maximum. */
export class Limit implements VetoableChangeListener<number> {
  constructor(private readonly maximum: number) {}

  vetoableChange(event: PropertyChangeEvent<number>): void {
    if (event.newValue > this.maximum) {
      throw new PropertyVetoException(`${event.newValue} is above the limit of ${this.maximum}`, event);
    }
  }
}
