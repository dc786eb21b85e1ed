import { hasFinalizers, strongRef, type Ref } from '../../base/weak.js';
import { refuse } from '../../base/check.js';
import { asyncFires, Registration } from '../storage/registration.js';
import { ListenerSubscription, STATE } from '../storage/subscription.js';

/** Subscribes the listener to something, and returns a `Subscription` or a function that unsubscribes. */
export type Subscribe<E> = (listener: (event: E) => void) => { dispose(): void } | (() => unknown);

/** Takes the place of an event, to end a wait or a stream with an error. */
export class Rejection {
  constructor(readonly reason: unknown) {}
}

/** What a connection serves: a wait or a stream. It hears nothing once the connection is closed. */
export interface Receiver<E> {
  receive(event: E): void;
  fail(reason: unknown): void;
  /** Called if the source has ended the subscription, so that no event will come. */
  sourceEnded(): void;
}

/** A subscription that may be closed at any moment, even by an event that arrives while it is being opened. */
export class Connection<E> {
  /** Whether the connection leaves its source free to be collected. The source then keeps the connection alive. */
  isWeak = false;
  private closed = false;
  /** Set when a `once` subscription is used up, and its one call is still to come. */
  private awaitsLast = false;
  private handle: Ref<{ dispose(): unknown }> | undefined = undefined;

  constructor(private readonly receiver: Receiver<E>) {}

  /** @param weakly for a receiver that a signal holds, which may outlive the source by far. */
  open(subscribe: Subscribe<E>, weakly: boolean): void {
    const handle = subscribe((event) => {
      if (this.closed) return;
      if (event instanceof Rejection) this.receiver.fail(event.reason);
      else this.receiver.receive(event);
      if (this.awaitsLast) this.sourceEnded();
    });
    if (typeof handle === 'function') this.handle = strongRef({ dispose: () => handle() });
    else if (handle instanceof ListenerSubscription) this.follow(handle, weakly);
    else if (typeof handle?.dispose === 'function') this.handle = strongRef(handle);
    else refuse('subscribe to return a Subscription or an unsubscribe function', handle);
    if (this.closed) this.close();
  }

  /** Unsubscribes, at most once. */
  close(): void {
    const { handle } = this;
    this.closed = true;
    this.handle = undefined;
    handle?.deref()?.dispose();
  }

  /** Only the library's own subscriptions tell when they end. */
  private follow(subscription: ListenerSubscription, weakly: boolean): void {
    const state = subscription[STATE];
    const registration = state.owner instanceof Registration ? state.owner : undefined;
    const list = registration?.list;
    this.isWeak = weakly && list?.isDroppable === true && hasFinalizers();
    this.handle = this.isWeak ? new WeakRef(subscription) : strongRef(subscription);
    // The callback names the subscription, and so keeps it alive for as long as the source lives.
    const onEnd = (): void => {
      if (this.closed) return;
      this.handle = strongRef(subscription);
      if (registration?.isUsedUp) this.awaitsLast = true;
      // Not at once, as a fire under way still calls its snapshot.
      else void Promise.allSettled(asyncFires.get(list!) ?? []).then(() => this.sourceEnded());
    };
    if (subscription.active) state.onEnd(onEnd);
    else onEnd();
  }

  private sourceEnded(): void {
    if (!this.closed) this.receiver.sourceEnded();
  }
}
