import { printFailure } from '../../core/base/host.js';
import { FAIL_FAST, failureLabels, type ExceptionHandler } from '../../core/errors/exception-handler.js';
import { listSettings } from '../../core/options/list-options.js';
import { Registry } from '../../core/storage/registry.js';
import type { ApplicationEvent, DeadEvent } from '../application-event.js';
import type { ApplicationListenerInfo, InterceptedCall, ListenerInterceptor } from '../application-listener.js';
import type { EventStore } from '../subscribers/deferral.js';
import { SubscriberRegistry } from '../subscribers/subscriber-registry.js';
import { BatchExecutor } from './batch-executor.js';
import type { TaskExecutor } from './task-executor.js';
import { Workload, type Labelled, type Share } from './workload.js';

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
  /** The event to publish for something that nobody has heard, unless that is never dead. */
  deadEventFor(published: unknown): DeadEvent | undefined;
}

/** What an entry point with listeners of its own, as /durable, adds to a context. */
export interface ContextExtension {
  readonly store: EventStore;
  /** Its listeners in this process: all of them, or those that would hear the event. */
  listeners(event?: ApplicationEvent): ApplicationListenerInfo[];
  /** Called first when the context closes. It rejects only with a `timeoutError`, soon after `timeout` ms. */
  close(timeout: number): Promise<void>;
}

/** What an exception handler is told beside the error. */
export type Failure = Parameters<ExceptionHandler>[1];

/** The state of one `ApplicationContext`. */
export class ContextState {
  readonly parent: ContextState | undefined;
  /** Itself, and then its ancestors. */
  readonly lineage: readonly ContextState[];
  readonly subscribers: SubscriberRegistry;
  readonly workload: Workload;
  readonly interceptors = new Registry(listSettings());
  readonly extensions: ContextExtension[] = [];
  /** Under `queueNested`, the shares of the publish that works off the queue. */
  draining: Share[] | undefined = undefined;
  /** Set when `close()` begins; resolves when the context is closed. */
  closing: Promise<void> | undefined = undefined;
  closed = false;

  constructor(readonly settings: ContextSettings) {
    const { parent, async, skipRemoved, maxPending } = settings;
    this.parent = parent;
    this.lineage = [this, ...(parent?.lineage ?? [])];
    this.subscribers = new SubscriberRegistry({ async, skipRemoved });
    this.workload = new Workload(maxPending);
  }

  /** Whether it or an open ancestor has a listener with exactly that class as its selector. */
  listensFor(type: { readonly prototype: unknown }): boolean {
    return this.lineage.some(({ subscribers, closed }) => !closed && subscribers.has(type));
  }

  /** All of its own registrations, or those here and in open ancestors whose selectors match the event. */
  describeListeners(event?: ApplicationEvent): ApplicationListenerInfo[] {
    const open = (event ? this.lineage : [this]).filter(({ closed }) => !closed);
    return open.flatMap(({ subscribers, extensions }) => [
      ...(event ? subscribers.match(event).all : subscribers.toArray()).flatMap((subscriber) => subscriber.describe()),
      ...extensions.flatMap((extension) => extension.listeners(event)),
    ]);
  }

  /** Makes a call through the interceptors, the first of which is outermost. */
  intercept(call: InterceptedCall, invoke: () => unknown): unknown {
    const chain = this.interceptors.toArray() as ListenerInterceptor[];
    return chain.reduceRight<() => unknown>((proceed, interceptor) => () => interceptor(call, proceed), invoke)();
  }

  /** Calls back when it is idle. Calls that were stranded on fake timers get real ones, or it would never be. */
  onIdle(callback: () => void): void {
    const { taskExecutor } = this.settings;
    if (taskExecutor instanceof BatchExecutor) taskExecutor.wake();
    this.workload.onIdle(callback);
  }

  /** Hands a failure that no caller can catch to the `asyncExceptionHandler`, and prints what that throws. */
  async reportUncaught(error: unknown, failure: Failure, call: Labelled): Promise<void> {
    try {
      await labelling(this.settings.asyncExceptionHandler, call)(error, failure);
    } catch (thrown) {
      printFailure(`the asyncExceptionHandler for ${call.label}`, thrown);
    }
  }
}

/** The handler, with a note of the call's label for whoever prints the failure. `FAIL_FAST` is known by its identity. */
export function labelling(handler: ExceptionHandler, call: Labelled): ExceptionHandler {
  if (handler === FAIL_FAST) return handler;
  return (error, failure) => {
    failureLabels.set(failure, call.label);
    return handler(error, failure);
  };
}
