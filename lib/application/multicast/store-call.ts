import { FAIL_FAST } from '../../core/index.js';
import type { EventStore } from '../subscribers/deferral.js';
import type { ContextState } from './context-state.js';
import { PendingCall, type Publish } from './pending-call.js';
import { inTaskScope } from './task-executor.js';
import type { Claims } from './workload.js';

/** The writing of one event to one store. It passes no interceptor, and no exception handler can silence its failure. */
export class StoreCall extends PendingCall {
  readonly order = -Infinity;
  readonly handler = FAIL_FAST;
  readonly name: string;
  readonly owner: object;
  private entry: unknown = undefined;

  constructor(
    publish: Publish,
    context: ContextState,
    private readonly store: EventStore,
  ) {
    super(publish, context);
    this.name = store.name;
    this.owner = store.write;
  }

  /** Gives the write to the holder. Outside a transaction, or after its commit, starts the write at once. */
  start(claims: Claims): unknown {
    const decision = this.store.holder.decide();
    if (decision === 'skip') return undefined;
    this.entry = this.store.capture(this.event, this.publish);
    // A transaction may hold a million writes, each of which would keep its whole publish alive.
    this.publish = { event: this.event, takeLate: this.publish.takeLate };
    return decision === 'hold' ? this.holdWith(this.store.holder, claims) : inTaskScope(() => this.resume());
  }

  protected async resume(): Promise<void> {
    await this.store.write(this.entry);
  }

  protected followUp(): undefined {}
}
