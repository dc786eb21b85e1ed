import { printFailure } from '../../base/index.js';
import { failureLabels } from '../../core/extension.js';
import {
  FAIL_FAST,
  ListenerList,
  PRINT_EVENT_EXCEPTIONS,
  THROW_EVENT_EXCEPTIONS,
  type ExceptionHandler,
} from '../../core/index.js';
import { ApplicationEvent, DeadEvent, PayloadApplicationEvent } from '../application-event.js';
import type { ApplicationListenerInfo, ListenerInterceptor } from '../application-listener.js';
import { kindOf } from '../selector.js';
import type { EventStore } from '../subscribers/deferral.js';
import { SubscriberRegistry } from '../subscribers/subscriber-registry.js';
import { intercept, type Interception } from './interceptors.js';
import { Routes, type Route } from './routes.js';
import { BatchExecutor, type TaskExecutor } from './task-executor.js';
import { Workload, type Labelled } from './workload.js';

/** The checked options of a context, with their defaults. */
export interface ContextSettings {
  readonly parent: ContextState | undefined;
  readonly exceptionHandler: ExceptionHandler;
  readonly asyncExceptionHandler: ExceptionHandler;
  readonly taskExecutor: TaskExecutor;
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

/** The library's own exception handlers. They never show user code the event of a failure. */
export const ownHandlers = /* @__PURE__ */ new WeakSet([THROW_EVENT_EXCEPTIONS, PRINT_EVENT_EXCEPTIONS, FAIL_FAST]);

/** Wraps a handler so that a printed failure names the call. `FAIL_FAST` stays bare, as it is compared by identity. */
export function labelling(handler: ExceptionHandler, call: Labelled): ExceptionHandler {
  if (handler === FAIL_FAST) return handler;
  return (error, failure) => {
    failureLabels.set(failure, call.label);
    return handler(error, failure);
  };
}

/** The selectors that match every payload. */
const CATCH_ALLS: unknown[] = [Object, ApplicationEvent, PayloadApplicationEvent];

/** The state of one `ApplicationContext`. */
export class ContextState {
  /** This context, followed by its ancestors. */
  readonly lineage: readonly ContextState[];
  readonly subscribers: SubscriberRegistry;
  readonly workload: Workload;
  readonly routes: Routes = new Routes(this);
  readonly interceptors: ListenerList<{ intercept: ListenerInterceptor }>;
  readonly extensions: ContextExtension[] = [];
  /** Whether either exception handler is the user's own, and so may look at the event of a failure. */
  readonly showsEvents: boolean;
  /** Whether the context has an interceptor. A field, because every call reads it. */
  isIntercepted = false;
  /** Set when `close()` begins. */
  private closing: { readonly ended: Promise<void>; hasEnded: boolean; arrivals: number } | undefined = undefined;

  constructor(readonly settings: ContextSettings) {
    const { parent, async, skipRemoved, maxPending } = settings;
    const changed = (): void => {
      this.isIntercepted = this.interceptors.size > 0;
      this.routes.forget();
    };
    this.lineage = [this, ...(parent?.lineage ?? [])];
    this.subscribers = new SubscriberRegistry({ async, skipRemoved }, changed);
    this.workload = new Workload(maxPending);
    this.interceptors = new ListenerList({ onFirstListener: changed, onLastListener: changed });
    this.showsEvents = !ownHandlers.has(settings.exceptionHandler) || !ownHandlers.has(settings.asyncExceptionHandler);
  }

  get closed(): boolean {
    return this.closing?.hasEnded === true;
  }

  /** Resolves when the context is closed. It is `undefined` until `close()` begins. */
  get whenClosed(): Promise<void> | undefined {
    return this.closing?.ended;
  }

  /** How many events have reached a listener or a store since `close()` began. */
  get arrivals(): number {
    return this.closing?.arrivals ?? 0;
  }

  noteArrival(): void {
    if (this.closing !== undefined) this.closing.arrivals++;
  }

  /** This context, for an add. Throws if it is closed. */
  open(): this {
    if (!this.closed) return this;
    throw new Error('This ApplicationContext is closed, and takes no more listeners or interceptors. Make a new one.');
  }

  /** Begins to close. The returned function ends the closing: the context then has no listeners and takes no event. */
  beginClosing(): () => void {
    let resolve!: () => void;
    const closing = { ended: new Promise<void>((each) => (resolve = each)), hasEnded: false, arrivals: 0 };
    this.closing = closing;
    // A plain route would not count its arrivals.
    this.routes.forget();
    return () => {
      closing.hasEnded = true;
      this.routes.forget();
      this.subscribers.clear();
      resolve();
    };
  }

  findRoute(event: ApplicationEvent): Route {
    const stores = this.extensions.map(({ store }) => store).filter((store) => store.keeps(event));
    const subscribers = this.subscribers.match(event);
    return { stores, subscribers, deferred: subscribers.filter(({ settings }) => settings.async || settings.holder) };
  }

  addsNothingTo({ stores, subscribers }: Route): boolean {
    const { parent, queueNested } = this.settings;
    if (parent || queueNested || this.closing || this.isIntercepted || stores.length) return false;
    return subscribers.length > 0 || !this.listensFor(DeadEvent);
  }

  /** Whether this context or an open ancestor has a listener whose selector is exactly `type`. */
  listensFor(type: { readonly prototype: unknown }): boolean {
    return this.lineage.some(({ subscribers, closed }) => !closed && subscribers.has(type));
  }

  /** Whether a listener or a store, here or in an open ancestor, matches the payload. `byClass` ignores catch-alls. */
  selects(payload: unknown, byClass: boolean): boolean {
    const event = new PayloadApplicationEvent(this, payload);
    return this.lineage.some(({ routes, closed }) => {
      if (closed) return false;
      const { stores, subscribers } = routes.of(event, kindOf(event));
      return (
        stores.length > 0 || subscribers.some(({ settings }) => !byClass || !CATCH_ALLS.includes(settings.selector))
      );
    });
  }

  /** This context's registrations. Given an event, the matching registrations here and in open ancestors. */
  describeListeners(event?: ApplicationEvent): ApplicationListenerInfo[] {
    const open = (event ? this.lineage : [this]).filter(({ closed }) => !closed);
    return open.flatMap(({ subscribers, extensions }) => [
      ...(event ? subscribers.match(event) : subscribers.toArray()).flatMap((subscriber) => subscriber.describe()),
      ...extensions.flatMap((extension) => extension.listeners(event)),
    ]);
  }

  /** Makes a call through the interceptors, the first of which is outermost. */
  intercept(interception: Interception): unknown {
    return intercept(this.interceptors.toArray() as ListenerInterceptor[], interception);
  }

  /** Calls back when the context is idle. Wakes the executor first, or calls left on fake timers would never run. */
  onIdle(callback: () => void): void {
    const { taskExecutor } = this.settings;
    if (taskExecutor instanceof BatchExecutor) taskExecutor.wake();
    this.workload.onIdle(callback);
  }

  /** Hands a failure that no caller can catch to the `asyncExceptionHandler`. Prints any error of that handler. */
  async reportUncaught(error: unknown, failure: Failure, call: Labelled): Promise<void> {
    try {
      await labelling(this.settings.asyncExceptionHandler, call)(error, failure);
    } catch (thrown) {
      printFailure(`the asyncExceptionHandler for ${call.label}`, thrown);
    }
  }
}
