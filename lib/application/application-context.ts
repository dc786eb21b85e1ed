import { checkOptions } from '../base/check.js';
import {
  checkLimit,
  checkType,
  isReference,
  refuse,
  stateSlot,
  Unobserved,
  type Holder,
  type NOMINAL,
} from '../base/index.js';
import { startAsyncFire } from '../core/extension.js';
import {
  PRINT_EVENT_EXCEPTIONS,
  THROW_EVENT_EXCEPTIONS,
  type ExceptionHandler,
  type Subscription,
} from '../core/index.js';
import { ApplicationEvent, DeadEvent, eventOf } from './application-event.js';
import type {
  ApplicationListener,
  ApplicationListenerInfo,
  ApplicationListenerOptions,
  FailedDelivery,
  ListenerInterceptor,
} from './application-listener.js';
import { close, timeoutOf, type CloseOptions } from './multicast/close.js';
import { ContextState } from './multicast/context-state.js';
import { ConcurrentDispatcher, IMMEDIATE, SERIAL } from './multicast/dispatchers.js';
import { checkEvent, isAnyClass } from './multicast/mistakes.js';
import { multicast } from './multicast/multicast.js';
import { waitFor } from './multicast/self-waits.js';
import { BatchExecutor, executorOver, type TaskExecutor } from './multicast/task-executor.js';
import type { Selected, Selector } from './selector.js';
import { APPLICATION_LISTENER_OPTIONS } from './subscribers/subscriber-registry.js';

// Not exported, so that a user's declarations spell it out rather than import it.
type AsyncExceptionHandler = (
  error: unknown,
  failure: { readonly listener: object; readonly event: unknown; readonly delivery?: FailedDelivery },
) => void;

/** The options of an `ApplicationContext`. */
export interface ApplicationContextOptions {
  /** Gets every event after this context's listeners, under its own exception handler. A closed parent is skipped. */
  readonly parent?: ApplicationContext | undefined;
  /** Hears of each listener that fails. Default: `THROW_EVENT_EXCEPTIONS`. */
  readonly exceptionHandler?: ExceptionHandler | undefined;
  /** Hears of the failures that no caller can catch, such as those of async listeners. By default they are printed. */
  readonly asyncExceptionHandler?: AsyncExceptionHandler | undefined;
  /** Runs async listeners. By default they start later and in order, with timers and I/O between batches. */
  readonly taskExecutor?: TaskExecutor | undefined;
  /** The default of each listener's `async`. */
  readonly async?: boolean | undefined;
  /** The most async calls, and calls held for a transaction, that may be waiting or running. Default: 100,000. */
  readonly maxPending?: number | undefined;
  /** Queues an event that a listener publishes until the current event is delivered, so that cause precedes effect. */
  readonly queueNested?: boolean | undefined;
  /** A listener that has been removed gets no more calls, even those that were waiting for the executor or a phase. */
  readonly skipRemoved?: boolean | undefined;
}

/** The options of `publishEventAsync`. */
export interface PublishOptions {
  /** Starts every listener in order without waiting between them, and then waits for all. */
  readonly concurrent?: boolean | undefined;
}

/** The side of a context that a service needs in order to publish. */
export interface ApplicationEventPublisher {
  /** Calls the matching listeners in order, and hands the async ones to the executor. */
  publishEvent(event: unknown): void;
  /** Awaits every matching listener in order, async ones too, and rejects with their failures. */
  publishEventAsync(event: unknown, options?: PublishOptions): Promise<void>;
}

/** Hides the state from a deep copy or deep freeze, which would loop for ever in the state's cyclic references. */
class Sealed extends Unobserved {
  readonly #state: ContextState;

  constructor(state: ContextState) {
    super();
    this.#state = state;
  }

  /** Gives `undefined` for a deep copy of a `Sealed`, as the copy lacks the private field. */
  static open(sealed: Sealed | undefined): ContextState | undefined {
    return sealed !== undefined && #state in sealed ? sealed.#state : undefined;
  }
}

const NO_OPTIONS = {};

const slot = stateSlot<Sealed>(() => {
  throw new TypeError('This is a copy of an ApplicationContext, and has none of its listeners. Use the original.');
}, Unobserved.is);

function stateOf(context: object): ContextState {
  return Sealed.open((context as Holder<Sealed>)[slot.key]) ?? Sealed.open(slot.get(context))!;
}

/** The event half of Spring's context: it routes events to listeners by class, within one process. */
export class ApplicationContext implements ApplicationEventPublisher {
  declare private readonly [NOMINAL]: never;

  constructor(options: ApplicationContextOptions = {}) {
    slot.set(this, new Sealed(createState(this, options)));
  }

  /**
   * Registers a listener for a class of event, a class of payload, or `withPayload(…)`; subclasses match too.
   * A pair of selector and listener that is added again is still called once, until its last `Subscription` ends.
   *
   * @throws {TypeError} if the pair is already registered with other options.
   * @throws {Error} if the context is closed.
   */
  addApplicationListener<S extends Selector>(
    selector: S,
    listener: ApplicationListener<Selected<S>> | ((event: Selected<S>) => unknown),
    options: ApplicationListenerOptions<Selected<S>> = NO_OPTIONS,
  ): Subscription {
    if (options !== NO_OPTIONS) checkOptions(options, APPLICATION_LISTENER_OPTIONS);
    return stateOf(this).open().subscribers.add(selector, listener, options);
  }

  /** Removes all registrations of a listener or of a registered object, and tells whether it had any. */
  removeApplicationListener(listener: object): boolean {
    if (isAnyClass(listener))
      throw new TypeError('removeApplicationListener was given a class. Pass the listener alone.');
    return stateOf(this).subscribers.remove(listener);
  }

  /**
   * Registers the `@EventListener` methods of a fully constructed object. If that is done again, each method is still
   * called once, until the last `Subscription` ends.
   *
   * @throws {TypeError} if the object has no such method.
   * @throws {Error} if the context is closed.
   */
  register(object: object): Subscription;
  register(object: object, extra?: unknown): Subscription {
    // An index, as `forEach` passes it, is no option.
    if (isReference(extra)) throw new TypeError('register has no options. Dispose its Subscription to undo it.');
    return stateOf(this).open().subscribers.register(object);
  }

  /**
   * Lists this context's registrations, in calling order. Given an event or a payload, it lists only the registrations
   * whose selector matches, followed by those of each open ancestor. No condition or listener is called.
   */
  getApplicationListeners(event?: unknown): ApplicationListenerInfo[] {
    const state = stateOf(this);
    checkEvent(event, state);
    return state.describeListeners(event === undefined ? undefined : eventOf(event, this));
  }

  /** Runs the interceptor around every call of this context's listeners. The first to be added is outermost. */
  addInterceptor(interceptor: ListenerInterceptor): Subscription {
    if (arguments.length > 1)
      throw new TypeError('addInterceptor has no options. Dispose its Subscription to undo it.');
    checkType(interceptor, 'function', 'an interceptor');
    return stateOf(this).open().interceptorList.add(interceptor);
  }

  /**
   * Calls the matching listeners in order, and hands the async ones to the executor. Anything but an
   * `ApplicationEvent` travels in a `PayloadApplicationEvent`.
   *
   * @throws {EventException} after the last listener of this context and its ancestors, if any failed.
   * @throws {Error} if the context is closed.
   * @throws {TypeError} for a class, a promise, or a plain object that nobody would hear.
   * @throws {RangeError} before any listener runs, if the async calls would exceed `maxPending`.
   */
  publishEvent(event: unknown): void {
    void multicast(stateOf(this), event, this, IMMEDIATE);
  }

  /** Awaits every matching listener in order, async ones too, and rejects with their failures. */
  publishEventAsync(event: unknown, options?: PublishOptions): Promise<void> {
    return startAsyncFire(() => {
      try {
        const dispatcher = isConcurrent(options) ? new ConcurrentDispatcher() : SERIAL;
        return (multicast(stateOf(this), event, this, dispatcher) as Promise<void> | undefined) ?? Promise.resolve();
      } catch (error) {
        return Promise.reject(error);
      }
    });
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

  /** Resolves when no call of this context's listeners is waiting or running. Rejects in a listener or a transaction. */
  whenIdle(): Promise<void> {
    const state = stateOf(this);
    return waitFor(state, 'whenIdle', (resolve) => state.onIdle(resolve));
  }

  /**
   * Publishes a `ContextClosedEvent`, waits until idle, then drops all listeners. The context closes in every case.
   * Rejects if a listener of that event failed, or if `timeout` (default: 30,000 ms) ran out. A listener may call
   * `close`, but cannot wait for it. The same holds for the work of a transaction.
   */
  close(options: CloseOptions = {}): Promise<void> {
    const state = stateOf(this);
    return waitFor(state, 'close', (resolve, reject) => {
      close(state, new ContextClosedEvent(this), timeoutOf(options)).then(resolve, reject);
    });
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

function createState(context: object, options: ApplicationContextOptions): ContextState {
  checkOptions(options, {
    parent: null,
    exceptionHandler: 'function',
    asyncExceptionHandler: 'function',
    taskExecutor: null,
    async: 'boolean',
    maxPending: null,
    queueNested: 'boolean',
    skipRemoved: 'boolean',
  });
  const { parent, taskExecutor, maxPending = 100_000 } = options;
  if (parent !== undefined && !(parent instanceof ApplicationContext))
    refuse('parent to be an ApplicationContext', parent);
  if (taskExecutor !== undefined && typeof taskExecutor?.execute !== 'function')
    refuse('taskExecutor to have an execute method', taskExecutor);
  checkLimit(maxPending, 'maxPending');
  return new ContextState({
    parent: parent && stateOf(parent),
    exceptionHandler: options.exceptionHandler ?? THROW_EVENT_EXCEPTIONS,
    asyncExceptionHandler: options.asyncExceptionHandler ?? PRINT_EVENT_EXCEPTIONS,
    executor: taskExecutor ? executorOver(taskExecutor) : new BatchExecutor(),
    async: options.async ?? false,
    maxPending,
    queueNested: options.queueNested ?? false,
    skipRemoved: options.skipRemoved ?? false,
    isOwnEvent: (published) => published instanceof ApplicationContextEvent || published instanceof DeadEvent,
    deadEventFor: (published) => new DeadEvent(context, published),
  });
}

function isConcurrent(options: PublishOptions | undefined): boolean {
  if (options === undefined) return false;
  const concurrent = options?.concurrent;
  // The full check takes as long as a publish.
  let isUsual = concurrent === true;
  for (const key in options) isUsual &&= key === 'concurrent';
  if (!isUsual) checkOptions(options, { concurrent: 'boolean' });
  return concurrent === true;
}

/** The state of a context, for its extension points. Refuses anything else. */
export function contextStateOf(context: ApplicationContext): ContextState {
  return context instanceof ApplicationContext ? stateOf(context) : refuse('an ApplicationContext', context);
}
