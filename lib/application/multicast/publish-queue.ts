import { fireInTurn, inThisAsyncContext } from '../../core/extension.js';
import type { Claims } from './workload.js';

/** Under `queueNested`: the publishes that wait until the present one has gone through a context. */
export class PublishQueue {
  /** Those of the publish that works off the queue. */
  private drainer: Claims | undefined = undefined;

  get isDraining(): boolean {
    return this.drainer !== undefined;
  }

  /** Makes a publish, and then those that are queued meanwhile. */
  drain(claims: Claims, publish: () => void): void {
    this.drainer = claims;
    try {
      fireInTurn(this, publish);
    } finally {
      this.drainer = undefined;
    }
  }

  /** Leaves the rest of a publish for later, with the room that it has reserved. */
  enqueue(claims: Claims, rest: Claims, publishRest: () => void): void {
    fireInTurn(this, inThisAsyncContext(publishRest));
    claims.handOver(rest, this.drainer!);
  }
}
