// The two ways in which a neighbour takes part in a publish: it holds a listener's call, or it stores the event.
import type { OptionTypes } from '../../core/extension.js';
import type { ApplicationEvent } from '../application-event.js';
import type { Phase } from '../application-listener.js';

/** Runs an action in some async context, and returns its result. */
export type Scope = <R>(action: () => R) => R;

/** A listener's call that was put off. It counts as pending until exactly one of its methods has ended. */
export interface HeldCall {
  /** The listener's `order`. */
  readonly order: number;
  /** Makes the call within `scope`, or hands an async one to the executor. A failure goes the way of an async listener's. */
  make(scope: Scope): Promise<void>;
  /** Makes the call, and rejects with its failure. No handler is asked. */
  makeOrReject(): Promise<void>;
  drop(): void;
}

/** Decides when a listener is called, as /transaction does. */
export interface CallHolder {
  /** Registrations for different phases are distinct, even for one selector and one listener or method. */
  readonly phase?: Phase | undefined;
  /** Set if the listener cannot be async: what to tell whoever asks for that. */
  readonly whyNotAsync?: string | undefined;
  /** The error with which the publish of an event that the listener would hear must fail now, if any. */
  readonly objection?: ((event: ApplicationEvent) => Error | undefined) | undefined;
  /** What becomes of the call for an event that is published now. It has no side effect. */
  decide(): 'call' | 'hold' | 'skip';
  hold(call: HeldCall): void;
}

/** How one listener is held: the types of its further options, and what makes its holder once those are checked. */
export interface Holding {
  readonly optionTypes: OptionTypes;
  holder(): CallHolder;
}

/** Keeps events, as /durable does. It comes before every listener, and no exception handler can silence it. */
export interface EventStore<Entry = unknown> {
  /** What reports call it. */
  readonly name: string;
  /** Decides when `write` is called. */
  readonly holder: CallHolder;
  /** Whether it keeps the event. The answer must hold for all events of the same classes, and is remembered. */
  keeps(event: ApplicationEvent): boolean;
  /** Called as the publish of such an event begins, before anything can refuse it, even in a closed context. It may throw. */
  expect(event: ApplicationEvent, publish: object): void;
  /** Called when the publish has got to the store. `publish` is the same object in both calls, and for every store. */
  capture(event: ApplicationEvent, publish: object): Entry;
  write(entry: Entry): Promise<void>;
}

/** Whether a listener is async, given what it asks for. The context's default passes over one that cannot be. */
export function isAsync(asked: boolean | undefined, byDefault: boolean, holder: CallHolder | undefined): boolean {
  if (holder?.whyNotAsync === undefined) return asked ?? byDefault;
  if (asked) throw new TypeError(holder.whyNotAsync);
  return false;
}
