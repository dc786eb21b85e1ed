// The public types of listeners, and of the interceptors and reports that describe them.
import type { EventListener, ListenerOptions } from '../core/index.js';
import type { ApplicationEvent } from './application-event.js';
import type { Selector } from './selector.js';

declare global {
  // Lets these declarations compile without the types of Node or the DOM, and merges with them.
  interface AbortSignal {
    readonly aborted: boolean;
  }
}

/** Hears events, or payloads, of the type `E`. A function serves as well. */
export interface ApplicationListener<E = ApplicationEvent> extends EventListener {
  // A property, as the parameter of a method would not be checked strictly. A class may implement it as a method.
  onApplicationEvent: (event: E) => void;
}

/** The options of `@EventListener`, for events of the type `E`. */
export interface EventListenerOptions<E> {
  /** Asked at the publish: the listener is called only if it returns true. A skipped event does not use up `once`. */
  readonly condition?: ((event: E) => boolean) | undefined;
  /** What reports and interceptors call the listener. Default: `Mailer.send`, or the name of its class or function. */
  readonly name?: string | undefined;
}

/** The options of a listener of events of the type `E`. */
export interface ApplicationListenerOptions<E> extends ListenerOptions, EventListenerOptions<E> {
  /** Makes `publishEvent` hand the call to the task executor. */
  readonly async?: boolean | undefined;
}

/** The phases of a transaction, which `/transaction` exports as `TransactionPhase`. */
export type Phase = 'BEFORE_COMMIT' | 'AFTER_COMMIT' | 'AFTER_ROLLBACK' | 'AFTER_COMPLETION';

/** One registration, as `getApplicationListeners` lists it. */
export interface ApplicationListenerInfo {
  readonly name: string;
  /** What was added or registered. */
  readonly listener: object;
  readonly selector: Selector;
  readonly order: number;
  readonly async: boolean;
  /** Set for a transactional listener. */
  readonly phase: Phase | undefined;
}

/** What a durable listener gets beside its event. A `transactional` method gives the type of its `tx` as `Tx`. */
export type DeliveryInfo<Tx = unknown> = {
  /** The same for every attempt and resubmission, so that a listener can tell a repeat. */
  readonly id: string;
  /** The `source` of the service that published the event. With `id`, it identifies an event from any program. */
  readonly source: string;
  /** The number of this attempt, from 1. A resubmission starts again at 1. */
  readonly attempt: number;
  /** Aborts if the call takes too long, another process takes it, or `close` times out; and after its batch has ended. */
  readonly signal: AbortSignal;
  /** What the option `metadata` gave at the publish. It is absent if there was none. */
  readonly metadata?: Readonly<Record<string, unknown>>;
  /** The transaction of a `transactional` listener. What is written through it commits with the event's completion. */
  readonly tx?: unknown;
} & (undefined extends Tx ? unknown : { readonly tx: Tx });

/** The attempt of a durable listener that has failed. */
export interface FailedDelivery extends Omit<DeliveryInfo, 'signal' | 'tx'> {
  /** The listener's name. */
  readonly name: string;
  /** Whether no retry follows, so that the event will wait for an operator. */
  readonly isLast: boolean;
}

/** One call of a listener, as an interceptor sees it. */
export interface InterceptedCall extends Omit<ApplicationListenerInfo, 'selector' | 'order'> {
  /** What the listener gets. */
  readonly event: unknown;
  /** Set for a durable listener. */
  readonly delivery: DeliveryInfo | undefined;
}

/**
 * Runs around a listener's call, which `proceed()` makes. The interceptor's outcome counts as the listener's, unless the
 * interceptor returns without having waited for the promise of `proceed()`. The outcome of that promise then counts.
 */
export type ListenerInterceptor = (call: InterceptedCall, proceed: () => unknown) => unknown;
