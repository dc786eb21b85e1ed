import { checkLimit, checkOptions, refuse } from '../core/check.js';
import type { ExceptionHandler } from '../core/exception-handler.js';
import { listSettings } from '../core/list-settings.js';
import type { ListenerOptions } from '../core/listener-options.js';
import { asyncFire } from '../core/nesting.js';
import type { Subscription } from '../core/subscription.js';
import {
  ContextClosedEvent,
  ContextRefreshedEvent,
  ContextStartedEvent,
  ContextStoppedEvent,
} from './application-context-event.js';
import type { ApplicationEventPublisher } from './application-event-publisher.js';
import { ApplicationEvent } from './application-event.js';
import type { ApplicationListener } from './application-listener.js';
import { BatchExecutor } from './batch-executor.js';
import { close } from './close.js';
import type { Interest } from './declarations.js';
import { onIdle, type Multicaster } from './multicaster.js';
import { PayloadApplicationEvent } from './payload-application-event.js';
import { Publication } from './publication.js';
import { Router } from './router.js';
import { select, type Selected, type Selector } from './selector.js';
import type { TaskExecutor } from './task-executor.js';
import { Workload } from './workload.js';

interface ContextOptions {
  /** Gets every event after this context's own listeners, under its own handler. Skipped once it is closed. */
  readonly parent?: ApplicationContext | undefined;
  /** Hears of each listener that fails. Default: `THROW_EVENT_EXCEPTIONS`. */
  readonly exceptionHandler?: ExceptionHandler | undefined;
  /** Runs async listeners. By default they start later and in order, with timers and I/O between batches. */
  readonly taskExecutor?: TaskExecutor | undefined;
  /** The default of each listener's `async`. */
  readonly async?: boolean | undefined;
  /** The most async calls that may be waiting or running. Default: 100,000. */
  readonly maxPending?: number | undefined;
}

interface ApplicationListenerOptions<E> extends ListenerOptions {
  /** The listener is called only if this holds. If it does not, `once` is not used up. */
  readonly condition?: ((event: E) => boolean) | undefined;
  /** Makes `publishEvent` hand the call to the task executor. */
  readonly async?: boolean | undefined;
}

const STATE = Symbol('multicaster');

/** The event half of Spring's context: it routes events to listeners by class, within one process. */
export class ApplicationContext implements ApplicationEventPublisher {
  private readonly [STATE]: Multicaster;

  constructor(options: ContextOptions = {}) {
    checkOptions(options, { async: 'boolean' });
    const { parent, taskExecutor = new BatchExecutor(), maxPending = 100_000 } = options;
    if (parent !== undefined && !parent?.[STATE]) refuse('parent to be an ApplicationContext', parent);
    if (typeof taskExecutor?.execute !== 'function') refuse('taskExecutor to have an execute method', taskExecutor);
    checkLimit(maxPending, 'maxPending');
    this[STATE] = {
      [Symbol.toStringTag]: 'Multicaster',
      parent: parent?.[STATE],
      router: new Router(),
      workload: new Workload(maxPending),
      handler: listSettings(options).exceptionHandler,
      executor: taskExecutor,
      asyncByDefault: options.async ?? false,
      closing: undefined,
      closed: false,
    };
  }

  /**
   * Registers a listener for a class of event, a class of payload, or `withPayload(…)`; subclasses match too.
   * Adding the same pair of selector and listener again returns its first `Subscription`.
   */
  addApplicationListener<S extends Selector>(
    selector: S,
    listener: ApplicationListener<Selected<S>> | ((event: Selected<S>) => unknown),
    options: ApplicationListenerOptions<Selected<S>> = {},
  ): Subscription {
    const { router, asyncByDefault } = this[STATE];
    const { key, unwraps } = select(selector);
    checkOptions(options, { condition: 'function', async: 'boolean' });
    const condition = options.condition as Interest['condition'];
    const terms = { key, unwraps, condition, async: options.async ?? asyncByDefault, method: undefined };
    return router.add(listener, terms, options);
  }

  /** Removes all registrations of a listener or of a registered object, and tells whether it had any. */
  removeApplicationListener(listener: object): boolean {
    return this[STATE].router.remove(listener);
  }

  /**
   * Registers the `@EventListener` methods of a fully constructed object. Doing so again changes nothing.
   *
   * @throws {TypeError} if it has none.
   */
  register(object: object): Subscription {
    return this[STATE].router.register(object, this[STATE].asyncByDefault);
  }

  /**
   * Calls the matching listeners in order, and hands the async ones to the executor. Anything but an
   * `ApplicationEvent` travels in a `PayloadApplicationEvent`.
   *
   * @throws {RangeError} before any listener runs, if the async calls would exceed `maxPending`.
   */
  publishEvent(event: unknown): void {
    new Publication(this[STATE], toEvent(event, this)).publish();
  }

  /** Awaits every matching listener in order, async ones too, and rejects with their failures. */
  publishEventAsync(event: unknown): Promise<void> {
    return asyncFire(() => new Publication(this[STATE], toEvent(event, this)).publishAsync());
  }

  /** Publishes a `ContextRefreshedEvent`. */
  refresh(): void {
    this.publishEvent(new ContextRefreshedEvent(this));
  }

  /** Publishes a `ContextStartedEvent`. */
  start(): void {
    this.publishEvent(new ContextStartedEvent(this));
  }

  /** Publishes a `ContextStoppedEvent`. Delivery goes on. */
  stop(): void {
    this.publishEvent(new ContextStoppedEvent(this));
  }

  /** Resolves when no call of this context's listeners is waiting or running. A listener must not await it. */
  whenIdle(): Promise<void> {
    return new Promise((resolve) => onIdle(this[STATE], resolve));
  }

  /**
   * Publishes a `ContextClosedEvent`, waits until idle, then drops all listeners. It closes in every case, and rejects
   * if a listener of that event failed or `timeout` (default: 30,000 ms) ran out. A listener must not await it.
   */
  async close(options: { readonly timeout?: number | undefined } = {}): Promise<void> {
    checkOptions(options, { timeout: 'number' });
    const { timeout = 30_000 } = options;
    if (timeout < 0) refuse('timeout to be 0 or more', timeout);
    await close(this[STATE], new ContextClosedEvent(this), timeout);
  }
}

function toEvent(value: unknown, source: ApplicationContext): ApplicationEvent {
  return value instanceof ApplicationEvent ? value : new PayloadApplicationEvent(source, value);
}
