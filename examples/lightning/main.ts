import { Field } from './field.js';
import { RouteMonitor } from './route-monitor.js';
import { Storm } from './storm.js';

const field = new Field();
const monitor = new RouteMonitor(field);
const storm = new Storm(field, 42);

function strike(): void {
  const { route, summary } = monitor.strike(storm.nextTarget());
  console.log(summary);
  for (const station of route) console.log(`  ${station}`);
}

strike();
monitor.consumeInReactor = true;
strike();
monitor.consumeInFilter = true;
strike();
