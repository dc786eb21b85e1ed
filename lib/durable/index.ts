export { DurableEvents } from './durable-events.js';
