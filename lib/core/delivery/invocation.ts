import type { ExceptionHandler } from '../errors/exception-handler.js';
import { hears, invokeWith, type Method } from './invoke.js';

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

/** The usual invocation: one method with the same arguments for every listener. */
export class MethodInvocation implements Invocation {
  readonly event: unknown;

  constructor(
    readonly handler: ExceptionHandler,
    private readonly method: Method,
    private readonly args: readonly unknown[],
  ) {
    this.event = args[0];
  }

  hears(listener: object): boolean {
    return hears(listener, this.method);
  }

  invoke(listener: object): unknown {
    return invokeWith(listener, this.method, this.args);
  }
}
