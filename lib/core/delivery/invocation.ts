import type { ExceptionHandler } from '../errors/exception-handler.js';

/** What a `Delivery` needs to know of one kind of fire: how a listener is called, and who hears of its failure. */
export interface Invocation {
  readonly handler: ExceptionHandler;
  /** The `event` that the handler gets. */
  readonly event: unknown;
  /** The `listener` that the handler gets, if that is not the one in the list. */
  readonly owner?: object | undefined;
  /** Whether `invoke` would call the listener. If not, `once` is not used up. */
  hears(listener: object): boolean;
  /** Calls the listener, and returns its result. */
  invoke(listener: object): unknown;
  /** Takes a promise that nobody will await, and that rejects with what the handler throws. Else that is unhandled. */
  adopt?(promise: Promise<unknown>): void;
}
