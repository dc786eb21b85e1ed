export {
  ApplicationContextEvent,
  ContextClosedEvent,
  ContextRefreshedEvent,
  ContextStartedEvent,
  ContextStoppedEvent,
  ApplicationContext,
} from './application-context.js';
export type { ApplicationEventPublisher } from './application-event-publisher.js';
export { ApplicationEvent } from './application-event.js';
export type { ApplicationListener } from './application-listener.js';
export { Async, EventListener, Order } from './decorators.js';
export { PayloadApplicationEvent } from './payload-application-event.js';
export type { TaskExecutor } from './task-executor.js';
export { withPayload } from './with-payload.js';
