// The extension points of /durable: all that /nest may use beside the public names.
export { durableMethodsOf } from './decorator.js';
export { holdDeliveries, type DurableEventsStartOptions } from './durable-events.js';
export { NotExternalizedError } from './delivery/check-listener.js';
