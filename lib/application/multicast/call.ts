import { eventClassName, type ApplicationEvent } from '../application-event.js';
import type { CallHolder, EventStore, HeldCall, Scope } from '../subscribers/deferral.js';
import type { ContextState } from './context-state.js';
import { inTaskScope } from './task-executor.js';
import { Workload, type Claims, type Labelled, type Share } from './workload.js';

/** What a call keeps of its publish. */
export interface CallOrigin {
  readonly event: ApplicationEvent;
  /** Is offered each failure that comes after the publish has returned, and tells whether it has taken it. */
  readonly takeLate: ((error: unknown) => boolean) | undefined;
}

/** Something that a publish does in a context, and that may outlast the publish: it can be held, and fail late. */
export abstract class Call implements HeldCall, Labelled {
  readonly event: ApplicationEvent;
  private readonly takeLate: CallOrigin['takeLate'];
  private share: Share | undefined = undefined;

  constructor(
    { event, takeLate }: CallOrigin,
    readonly context: ContextState,
  ) {
    this.event = event;
    this.takeLate = takeLate;
  }

  abstract get name(): string;
  abstract get order(): number;
  /** The `listener` that a handler is told of. */
  abstract get owner(): object;
  /** Makes a call that was held. */
  protected abstract resume(): Promise<unknown>;

  get label(): string {
    return `${this.name} on ${eventClassName(this.event)}`;
  }

  /** Counts the call as pending, and gives it to a holder. */
  holdWith(holder: CallHolder, claims: Claims): void {
    claims.defer(this.context.workload, this, (share) => {
      this.share = share;
      holder.hold(this);
    });
  }

  make(scope: Scope): Promise<void> {
    return this.dropAfter(() => this.reportFailureIn(scope, () => this.resume()));
  }

  makeOrReject(): Promise<void> {
    return this.dropAfter(() => this.resume());
  }

  drop(): void {
    Workload.end(this.share!);
  }

  /** Takes a promise that the publish does not wait for. */
  adopt(promise: Promise<unknown>): void {
    const reported = promise.catch((error) => this.reportLate(error));
    this.context.workload.waitFor(this, reported);
  }

  /** Whether a held call is still to be made, as its time has come. */
  protected isDue(): boolean {
    return true;
  }

  /** The handlers run in the scope too, unless it is the scope that fails. */
  protected reportFailureIn(scope: Scope, call: () => Promise<unknown>): Promise<unknown> {
    try {
      return this.reportFailure(Promise.resolve(scope(() => this.reportFailure(call()))));
    } catch (error) {
      return this.reportFailure(Promise.reject(error));
    }
  }

  /** For a call that its publish does not wait for. The promise never rejects. */
  protected reportFailure(outcome: PromiseLike<unknown>): Promise<unknown> {
    return Promise.resolve(outcome).catch((error) => this.reportLate(error));
  }

  protected async reportLate(error: unknown): Promise<void> {
    if (this.takeLate?.(error)) return;
    await this.context.reportUncaught(error, { listener: this.owner, event: this.event }, this);
  }

  private async dropAfter(action: () => Promise<unknown>): Promise<void> {
    try {
      if (this.isDue()) await action();
    } finally {
      this.drop();
    }
  }
}

/** The writing of one event to one store. It passes no interceptor, and no exception handler can silence its failure. */
export class StoreCall extends Call {
  constructor(
    origin: CallOrigin,
    context: ContextState,
    private readonly store: EventStore,
    private readonly entry: unknown,
  ) {
    super(origin, context);
  }

  get name(): string {
    return this.store.name;
  }

  get order(): number {
    return -Infinity;
  }

  get owner(): object {
    return this.store.write;
  }

  /** For an event that is published outside any transaction, or after its transaction has committed. */
  async writeNow(): Promise<void> {
    await inTaskScope(() => this.resume());
  }

  protected resume(): Promise<unknown> {
    return Promise.resolve(this.store.write(this.entry));
  }
}
