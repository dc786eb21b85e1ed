import { printFailure } from '../../base/index.js';
import { failureLabels } from '../../core/extension.js';
import { FAIL_FAST, type ExceptionHandler } from '../../core/index.js';
import { ApplicationEvent, eventOf, PayloadApplicationEvent, type DeadEvent } from '../application-event.js';
import type { ApplicationListenerInfo, ListenerInterceptor } from '../application-listener.js';
import { select, type Class } from '../selector.js';
import type { EventStore } from '../subscribers/deferral.js';
import { ObservedList, SubscriberRegistry } from '../subscribers/subscriber-registry.js';
import { PublishQueue } from './publish-queue.js';
import { Routes, type Route } from './routes.js';
import type { Executor } from './task-executor.js';
import { Workload } from './workload.js';

/** The checked options of a context, with their defaults. */
export interface ContextSettings {
  readonly parent: ContextState | undefined;
  readonly exceptionHandler: ExceptionHandler;
  readonly asyncExceptionHandler: ExceptionHandler;
  readonly executor: Executor;
  readonly async: boolean;
  readonly maxPending: number;
  readonly queueNested: boolean;
  readonly skipRemoved: boolean;
  /** Whether it is a lifecycle event or a `DeadEvent`. Such an event is never refused, and never dead. */
  isOwnEvent(published: unknown): boolean;
  /** Makes the `DeadEvent` for an unmatched event or payload. */
  deadEventFor(published: unknown): DeadEvent;
}

/** What an entry point with listeners of its own, such as /durable, adds to a context. */
export interface ContextExtension {
  readonly store: EventStore;
  /** The extension's listeners in this process. Given an event, only the listeners that would hear it. */
  listeners(event?: ApplicationEvent): ApplicationListenerInfo[];
  /** Called first when the context closes. It rejects only with a `timeoutError`, soon after `timeout` ms. */
  close(timeout: number): Promise<void>;
  /** Called last, once nothing can publish any more. It never rejects, and ends within a bound of its own. */
  readonly release?: (() => Promise<void>) | undefined;
}

/** What an exception handler is told beside the error. */
export type Failure = Parameters<ExceptionHandler>[1];

/** What a context does with one class of event. */
export type ContextRoute = Route<ContextState>;

/** Wraps a handler so that a printed failure names the call. `FAIL_FAST` stays bare, as it is compared by identity. */
export function labelling(handler: ExceptionHandler, label: string): ExceptionHandler {
  if (handler === FAIL_FAST) return handler;
  return (error, failure) => {
    failureLabels.set(failure, label);
    return handler(error, failure);
  };
}

/** The selectors that match every payload. */
const CATCH_ALLS: unknown[] = [Object, ApplicationEvent, PayloadApplicationEvent];

/** The state of one `ApplicationContext`. */
export class ContextState {
  readonly parent: ContextState | undefined;
  readonly subscribers: SubscriberRegistry;
  readonly workload: Workload;
  readonly routes: Routes<ContextState> = new Routes<ContextState>(this);
  readonly extensions: ContextExtension[] = [];
  readonly queue: PublishQueue | undefined;
  /** The first is outermost. */
  interceptors: readonly ListenerInterceptor[] = [];
  closed = false;
  /** How many events have reached a listener or a store since `close()` began. */
  arrivals = 0;
  /** A field, because every call reads it. */
  isIntercepted = false;
  readonly interceptorList = new ObservedList((list) => {
    this.interceptors = list.toArray() as ListenerInterceptor[];
    this.isIntercepted = list.size > 0;
  });
  /** Set when `close()` begins. */
  private closing: { readonly event: unknown; readonly ended: Promise<void> } | undefined = undefined;

  constructor(readonly settings: ContextSettings) {
    this.parent = settings.parent;
    this.subscribers = new SubscriberRegistry(settings, () => this.routes.changed());
    this.workload = new Workload(settings.maxPending);
    this.queue = settings.queueNested ? new PublishQueue() : undefined;
  }

  /** Resolves when the context is closed. It is `undefined` until `close()` begins. */
  get whenClosed(): Promise<void> | undefined {
    return this.closing?.ended;
  }

  noteArrival(published: unknown): void {
    if (this.closing !== undefined && published !== this.closing.event) this.arrivals++;
  }

  isClosingEvent(published: unknown): boolean {
    return published === this.closing?.event;
  }

  /** This context, for an add. Throws if it is closed. */
  open(): this {
    if (!this.closed) return this;
    throw new Error('This ApplicationContext is closed, and takes no more listeners or interceptors. Make a new one.');
  }

  /** Begins to close. The returned function ends the closing: the context then has no listeners and takes no event. */
  beginClosing(event: ApplicationEvent): () => void {
    let resolve!: () => void;
    this.closing = { event, ended: new Promise<void>((each) => (resolve = each)) };
    return () => {
      this.closed = true;
      this.subscribers.clear();
      this.routes.changed();
      resolve();
    };
  }

  /** Whether this context or an ancestor has a listener whose selector is exactly `type`. */
  listensFor(type: Class): boolean {
    return this.subscribers.has(select(type).key) || this.parent?.listensFor(type) === true;
  }

  /** Whether a listener or a store, here or in an open ancestor, matches the payload. `byClass` ignores catch-alls. */
  selects(payload: unknown, byClass: boolean): boolean {
    return this.openRoutes(payload).some(
      ({ stores, subscribers }) =>
        stores.length > 0 || subscribers.some(({ filter }) => !byClass || !CATCH_ALLS.includes(filter.selector)),
    );
  }

  /** This context's registrations. Given an event, the matching registrations here and in open ancestors. */
  describeListeners(event?: ApplicationEvent): ApplicationListenerInfo[] {
    const parts = event ? this.openRoutes(event) : [{ context: this, subscribers: this.subscribers.toArray() }];
    return parts.flatMap(({ context, subscribers }) => [
      ...subscribers.flatMap((subscriber) => subscriber.describe()),
      ...(context.closed ? [] : context.extensions.flatMap((extension) => extension.listeners(event))),
    ]);
  }

  /** Calls back when the context is idle. Wakes the executor first, or calls left on fake timers would never run. */
  onIdle(callback: () => void): void {
    this.settings.executor.wake?.();
    this.workload.onIdle(callback);
  }

  /** Hands a failure that no caller can catch to the `asyncExceptionHandler`. Prints any error of that handler. */
  async reportUncaught(error: unknown, failure: Failure, label: string): Promise<void> {
    try {
      await labelling(this.settings.asyncExceptionHandler, label)(error, failure);
    } catch (thrown) {
      printFailure(`the asyncExceptionHandler for ${label}`, thrown);
    }
  }

  private openRoutes(published: unknown): ContextRoute[] {
    const own = this.closed ? [] : [this.routes.of(published).update({ event: eventOf(published, this) })];
    return [...own, ...(this.parent?.openRoutes(published) ?? [])];
  }
}
