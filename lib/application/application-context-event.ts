import type { ApplicationContext } from './application-context.js';
import { ApplicationEvent } from './application-event.js';

/** An event about a context itself. */
export abstract class ApplicationContextEvent extends ApplicationEvent<ApplicationContext> {
  /** The context that the event is about, which may be a child of the one that delivers it. */
  getApplicationContext(): ApplicationContext {
    return this.source;
  }
}

// The private members exist only as types. Without them the four classes would be one type to the checker.

/** Published by `refresh()`. */
export class ContextRefreshedEvent extends ApplicationContextEvent {
  declare private readonly kind: 'refresh';
}

/** Published by `start()`. */
export class ContextStartedEvent extends ApplicationContextEvent {
  declare private readonly kind: 'start';
}

/** Published by `stop()`. */
export class ContextStoppedEvent extends ApplicationContextEvent {
  declare private readonly kind: 'stop';
}

/** Published by `close()`. */
export class ContextClosedEvent extends ApplicationContextEvent {
  declare private readonly kind: 'close';
}
