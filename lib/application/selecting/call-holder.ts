import type { ApplicationEvent } from '../application-event.js';

/** A listener's call that was put off. It counts as pending until exactly one of its methods has ended. */
export interface HeldCall {
  /** The listener's `order`. */
  readonly order: number;
  /** Makes the call within `scope`, or hands an async one to the executor. A failure goes the way of an async listener's. */
  make(scope: <R>(action: () => R) => R): Promise<void>;
  /** Makes the call, and rejects with its failure. No handler is asked. */
  makeOrReject(): Promise<void>;
  drop(): void;
}

/** Lets another entry point decide when a listener is called, as /transaction does. */
export interface CallHolder {
  /** Registrations of different kinds are distinct, even for one selector and one listener or method. */
  readonly kind: string;
  /** Set if the listener cannot be async: what to tell whoever asks for that. */
  readonly whyNotAsync?: string | undefined;
  /** The error with which the publish of an event that the listener would hear must fail now, if any. */
  readonly objection?: ((event: ApplicationEvent) => Error | undefined) | undefined;
  /** What becomes of the call for an event that is published now. It has no side effect. */
  decide(): 'call' | 'hold' | 'skip';
  hold(call: HeldCall): void;
}
