// The two ways in which another entry point takes part in a publish: it holds a listener's call, or stores the event.
import type { OptionTypes } from '../../base/index.js';
import type { Wait } from '../../core/extension.js';
import type { ApplicationEvent } from '../application-event.js';
import type { Phase } from '../application-listener.js';

/** Runs an action in some async context, and returns its result. */
export type Scope = <R>(action: () => R) => R;

/** A listener's call that was put off. Its holder makes it at most once, and then calls `end` in every case. */
export interface HeldCall {
  /** The listener's `order`. */
  readonly order: number;
  /** Makes the call, or hands an async call to the executor. A failure is reported, and not thrown. */
  make(): Wait;
  /** Makes the call, and throws or rejects with its failure. No handler is asked. */
  makeOrThrow(): Wait;
  /** Reports a failure of the holder as the call's own. Never rejects. */
  report(error: unknown): Promise<void>;
  /** Stops counting the call as pending. Doing so again changes nothing. */
  end(): void;
}

/** Decides when a listener is called, as /transaction does. */
export interface CallHolder {
  /** Registrations for different phases are distinct, even for one selector and one listener or method. */
  readonly phase?: Phase | undefined;
  /** The holder's other options, with their defaults. A second add of the listener must have the same. */
  readonly options?: Readonly<Record<string, unknown>> | undefined;
  /** Set if the listener cannot be async: the message of the error for a user who asks for `async`. */
  readonly whyNotAsync?: string | undefined;
  /** Asked before publishing an event that the listener would hear. Returning an error makes the publish throw it. */
  objection(eventName: string): Error | undefined;
  /** Runs a call that is not held, if its publisher awaits it. */
  readonly outside: Scope;
  /** What becomes of the call for an event that is published now. It has no side effect. */
  decide(): 'call' | 'hold' | 'skip';
  hold(call: HeldCall): void;
}

/** How a listener is held: the types of its extra options, and a factory to call once those options are checked. */
export interface Holding {
  readonly optionTypes: OptionTypes;
  holder(): CallHolder;
}

/** Stores events, as /durable does. A store comes before every listener, and no handler can silence its failure. */
export interface EventStore {
  /** Whether the store keeps the event. The answer is cached for all events of the same event and payload classes. */
  keeps(event: ApplicationEvent): boolean;
  /**
   * Called once in each publish of a kept event, before any listener of any context, and even if the store's context is
   * closed. Throwing refuses the publish. Every store gets the same `publish`.
   */
  take(event: ApplicationEvent, publish: object): void;
  /** Called if the publish of a kept event fails before any listener, whether or not this store has taken the event. */
  onRefused(error: unknown): void;
}

/** Whether a listener is async. If its holder forbids that, the context's default is ignored, and asking throws. */
export function isAsync(asked: boolean | undefined, byDefault: boolean, holder: CallHolder | undefined): boolean {
  if (holder?.whyNotAsync === undefined) return asked ?? byDefault;
  if (asked) throw new TypeError(holder.whyNotAsync);
  return false;
}
