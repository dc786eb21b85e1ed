import { Unobserved } from '../core/base/unobserved.js';
import { warnOnce } from '../core/base/warn-once.js';
import { checkLimit, refuse } from '../core/check/index.js';
import { checkOptions, warnOfOptions } from '../core/check/options.js';
import { startAsyncFire } from '../core/delivery/nesting-limit.js';
import {
  PRINT_EVENT_EXCEPTIONS,
  THROW_EVENT_EXCEPTIONS,
  type ExceptionHandler,
} from '../core/errors/exception-handler.js';
import { stateSlot, type Holder, type NOMINAL } from '../core/mixin/state-slot.js';
import type { ListenerOptions } from '../core/options/listener-options.js';
import { ListenerSubscription, type Subscription } from '../core/storage/subscription.js';
import type { ApplicationEventPublisher } from './application-event-publisher.js';
import { ApplicationEvent } from './application-event.js';
import type { ApplicationListener } from './application-listener.js';
import { PayloadApplicationEvent } from './payload-application-event.js';
import { addListener, APPLICATION_LISTENER_OPTIONS } from './publishing/add-listener.js';
import { isClass, warnOfClassAsPayload } from './publishing/class-as-event.js';
import { close } from './publishing/close.js';
import { onIdle, type ContextState } from './publishing/context-state.js';
import { multicast, multicastAsync } from './publishing/multicast.js';
import { SubscriberRegistry } from './routing/subscriber-registry.js';
import { BatchExecutor } from './scheduling/batch-executor.js';
import { PendingCalls } from './scheduling/pending-calls.js';
import type { Selected, Selector } from './selecting/selector.js';
import type { TaskExecutor } from './task-executor.js';

interface ContextOptions {
  /** Gets every event after this context's own listeners, under its own handler. Skipped once it is closed. */
  readonly parent?: ApplicationContext | undefined;
  /** Hears of each listener that fails. Default: `THROW_EVENT_EXCEPTIONS`. */
  readonly exceptionHandler?: ExceptionHandler | undefined;
  /** Hears of the failures that no caller can catch, as of async listeners. By default they are printed. */
  readonly asyncExceptionHandler?: ExceptionHandler | undefined;
  /** Runs async listeners. By default they start later and in order, with timers and I/O between batches. */
  readonly taskExecutor?: TaskExecutor | undefined;
  /** The default of each listener's `async`. */
  readonly async?: boolean | undefined;
  /** The most async and held calls that may be waiting or running. Default: 100,000. */
  readonly maxPending?: number | undefined;
  /** Delivers an event that is published during another after that one, so that listeners hear cause before effect. */
  readonly queueNested?: boolean | undefined;
}

/** The options of a listener of events of the type `E`. */
export interface ApplicationListenerOptions<E> extends ListenerOptions {
  /** The listener is called only if this holds. If it does not, `once` is not used up. */
  readonly condition?: ((event: E) => boolean) | undefined;
  /** Makes `publishEvent` hand the call to the task executor. */
  readonly async?: boolean | undefined;
}

const isIntact = (state: ContextState | undefined): state is ContextState => Unobserved.is(state?.subscribers);
const slot = stateSlot(() => createState({}), isIntact);

function stateOf(context: object): ContextState {
  const state = (context as Holder<ContextState>)[slot.key];
  return isIntact(state) ? state : slot.get(context);
}

/** The event half of Spring's context: it routes events to listeners by class, within one process. */
export class ApplicationContext implements ApplicationEventPublisher {
  declare private readonly [NOMINAL]: never;

  constructor(options: ContextOptions = {}) {
    slot.set(this, createState(options));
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
    checkOptions(options, APPLICATION_LISTENER_OPTIONS);
    return addListener(stateOf(this), selector, listener, options);
  }

  /** Removes all registrations of a listener or of a registered object, and tells whether it had any. */
  removeApplicationListener(listener: object): boolean {
    if (listener instanceof ListenerSubscription) {
      warnOnce('removeApplicationListener was given a Subscription, and removes nothing. Call its dispose().');
    } else if (isClass(listener)) {
      warnOnce('removeApplicationListener was given a class, and removes nothing. Pass the listener alone.');
    }
    return stateOf(this).subscribers.remove(listener);
  }

  /**
   * Registers the `@EventListener` methods of a fully constructed object. Doing so again changes nothing.
   *
   * @throws {TypeError} if it has none.
   */
  register(object: object): Subscription;
  /** @internal */
  register(object: object, surplus?: unknown): Subscription;
  register(object: object, surplus?: unknown): Subscription {
    warnOfOptions('register', surplus);
    return stateOf(this).subscribers.register(object, stateOf(this).asyncByDefault);
  }

  /**
   * Calls the matching listeners in order, and hands the async ones to the executor. Anything but an
   * `ApplicationEvent` travels in a `PayloadApplicationEvent`.
   *
   * @throws {EventException} after the last listener of this context and its ancestors, if any failed.
   * @throws {Error} if the context is closed.
   * @throws {RangeError} before any listener runs, if the async calls would exceed `maxPending`.
   */
  publishEvent(event: unknown): void {
    multicast(stateOf(this), toEvent(event, this));
  }

  /** Awaits every matching listener in order, async ones too, and rejects with their failures. */
  publishEventAsync(event: unknown): Promise<void> {
    return startAsyncFire(() => multicastAsync(stateOf(this), toEvent(event, this)));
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
    return new Promise((resolve) => onIdle(stateOf(this), resolve));
  }

  /**
   * Publishes a `ContextClosedEvent`, waits until idle, then drops all listeners. It closes in every case, and rejects
   * if a listener of that event failed or `timeout` (default: 30,000 ms) ran out. A listener must not await it.
   */
  async close(options: { readonly timeout?: number | undefined } = {}): Promise<void> {
    checkOptions(options, { timeout: 'number' });
    const { timeout = 30_000 } = options;
    if (timeout < 0) refuse('timeout to be 0 or more', timeout);
    await close(stateOf(this), new ContextClosedEvent(this), timeout);
  }
}

// The events of the lifecycle. They and the context mention each other, so they share a file.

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

function createState(options: ContextOptions): ContextState {
  checkOptions(options, {
    parent: null,
    exceptionHandler: 'function',
    asyncExceptionHandler: 'function',
    taskExecutor: null,
    async: 'boolean',
    maxPending: null,
    queueNested: 'boolean',
  });
  const { parent, taskExecutor = new BatchExecutor(), maxPending = 100_000 } = options;
  if (parent !== undefined && !(parent instanceof ApplicationContext))
    refuse('parent to be an ApplicationContext', parent);
  if (typeof taskExecutor?.execute !== 'function') refuse('taskExecutor to have an execute method', taskExecutor);
  checkLimit(maxPending, 'maxPending');
  return {
    [Symbol.toStringTag]: 'ContextState',
    parent: parent && stateOf(parent),
    subscribers: new SubscriberRegistry(),
    calls: new PendingCalls(maxPending),
    handler: options.exceptionHandler ?? THROW_EVENT_EXCEPTIONS,
    asyncHandler: options.asyncExceptionHandler ?? PRINT_EVENT_EXCEPTIONS,
    executor: taskExecutor,
    asyncByDefault: options.async ?? false,
    queueNested: options.queueNested ?? false,
    queuedRoom: [],
    onPublish: [],
    closing: undefined,
    closed: false,
  };
}

function toEvent(value: unknown, source: ApplicationContext): ApplicationEvent {
  if (value instanceof ApplicationEvent) return value;
  warnOfClassAsPayload(value, stateOf(source));
  return new PayloadApplicationEvent(source, value);
}

/** The state of a context, for the entry points that stand on this one. Refuses anything else. */
export function contextStateOf(context: ApplicationContext): ContextState {
  return context instanceof ApplicationContext ? stateOf(context) : refuse('an ApplicationContext', context);
}
