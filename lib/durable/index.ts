export type { DeliveryInfo } from '../application/extension.js';
export { DurableEventListener } from './decorator.js';
export { DurableEvents, type DurableEventsOptions, type ExternalForm } from './durable-events.js';
export { NonRetryableError, type DurableListenerOptions } from './durable-listener.js';
export type {
  DiscardOptions,
  FailedEvent,
  FailureDetail,
  GetFailedOptions,
  ResubmitOptions,
} from './queues/dead-letters.js';
export type { DurableListenerStats } from './queues/stats.js';
