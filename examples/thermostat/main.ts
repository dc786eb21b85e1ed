import { PropertyVetoException } from 'listener-support/beans';
import { Display } from './display.js';
import { Limit } from './limit.js';
import { Thermostat } from './thermostat.js';

const thermostat = new Thermostat();
thermostat.changes.addPropertyChangeListener(new Display());
// The boiler is asked before the limit, so after a veto it hears the change undone.
thermostat.vetoes.addVetoableChangeListener('target', (event) => {
  console.log(`Boiler: preparing for ${event.newValue} instead of ${event.oldValue}`);
});
thermostat.vetoes.addVetoableChangeListener('target', new Limit(28));

thermostat.setTemperature(19);
thermostat.setTemperature(19); // Equal values fire nothing.
thermostat.setTarget(22);

try {
  thermostat.setTarget(35);
} catch (error) {
  if (!(error instanceof PropertyVetoException)) throw error;
  console.log(`Vetoed: ${error.message}`);
}
console.log(`The target is still ${thermostat.getTarget()}`);
