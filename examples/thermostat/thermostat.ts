import { PropertyChangeSupport, VetoableChangeSupport } from 'listener-support/beans';

/** A bean. The temperature is bound; the target is bound and constrained. */
export class Thermostat {
  readonly changes = new PropertyChangeSupport<{ temperature: number; target: number }>(this);
  readonly vetoes = new VetoableChangeSupport<{ target: number }>(this);
  private temperature = 18;
  private target = 20;

  setTemperature(temperature: number): void {
    const old = this.temperature;
    this.temperature = temperature;
    this.changes.firePropertyChange('temperature', old, temperature);
  }

  getTarget(): number {
    return this.target;
  }

  /** @throws {PropertyVetoException} if a listener objects. The target then stays as it was. */
  setTarget(target: number): void {
    const old = this.target;
    this.vetoes.fireVetoableChange('target', old, target);
    this.target = target;
    this.changes.firePropertyChange('target', old, target);
  }
}
