import { refuse } from '../check/index.js';

/** Subscribes the listener to something, and returns a `Subscription` or a function that unsubscribes. */
export type Subscribe<E> = (listener: (event: E) => void) => { dispose(): void } | (() => unknown);

/** A subscription that may be closed at any moment, even by an event that arrives while it is being opened. */
export class Connection {
  private closed = false;
  private unsubscribe: (() => unknown) | undefined = undefined;

  /** Subscribes. The listener hears nothing once the connection is closed. */
  open<E>(subscribe: Subscribe<E>, listener: (event: E) => void): void {
    const handle = subscribe((event) => {
      if (!this.closed) listener(event);
    });
    if (typeof handle === 'function') this.unsubscribe = handle;
    else if (typeof handle?.dispose === 'function') this.unsubscribe = () => handle.dispose();
    else refuse('subscribe to return a Subscription or an unsubscribe function', handle);
    if (this.closed) this.close();
  }

  /** Unsubscribes, at most once. */
  close(): void {
    const { unsubscribe } = this;
    this.closed = true;
    this.unsubscribe = undefined;
    unsubscribe?.();
  }
}
