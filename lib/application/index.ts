export {
  ApplicationContext,
  ApplicationContextEvent,
  ContextClosedEvent,
  ContextRefreshedEvent,
  ContextStartedEvent,
  ContextStoppedEvent,
  type ApplicationContextOptions,
  type ApplicationEventPublisher,
  type PublishOptions,
} from './application-context.js';
export { ApplicationEvent, DeadEvent, PayloadApplicationEvent } from './application-event.js';
export type {
  ApplicationListener,
  ApplicationListenerInfo,
  ApplicationListenerOptions,
  EventListenerOptions,
  FailedDelivery,
  InterceptedCall,
  ListenerInterceptor,
} from './application-listener.js';
export { Async, EventListener, Order } from './decorators.js';
export type { CloseOptions } from './multicast/close.js';
export type { TaskExecutor } from './multicast/task-executor.js';
export { withPayload } from './with-payload.js';
