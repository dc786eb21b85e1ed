import type { ApplicationEvent } from '../application-event.js';
import type { Binding } from '../routing/subscriber.js';
import type { Workload } from '../scheduling/pending-calls.js';
import type { Multicaster } from './context-state.js';

/** The room under `maxPending` that a publish takes before any listener runs, so that no nested publish can use it. */
export class Reservation {
  /** The publish takes what is left here off `pending` when it ends. */
  readonly unused: { readonly workload: Workload; calls: number }[] = [];

  /**
   * Makes room in the context and its ancestors.
   *
   * @throws {RangeError} if one of them has none.
   */
  make(origin: Multicaster, event: ApplicationEvent): void {
    for (let context: Multicaster | undefined = origin; context; context = context.parent) {
      const { router, workload } = context;
      if (context.closed || !router.hasAsync) continue;
      const bindings = router.match(event).filter(({ terms }) => terms.async);
      // Conditions are asked ahead of their turn only where that decides the matter.
      const calls = workload.fits(bindings.length) ? bindings.length : countAccepting(bindings, event);
      if (!workload.fits(calls)) {
        throw new RangeError(
          `This event would take the async listener calls past maxPending (${workload.maxPending}). ` +
            'Await whenIdle() or publishEventAsync(), or raise maxPending.',
        );
      }
      this.unused.push({ workload, calls });
      workload.pending += calls;
    }
  }

  /** Gives back the room for one call, which is about to be counted as pending. */
  use(workload: Workload): void {
    const room = this.unused.find((each) => each.workload === workload);
    if (!room?.calls) return;
    room.calls--;
    workload.pending--;
  }
}

function countAccepting(bindings: Binding[], event: ApplicationEvent): number {
  const accepting = bindings.filter((binding) => {
    try {
      return binding.accepts(event);
    } catch {
      // It is asked again in its turn, and fails there as its listener.
      return false;
    }
  });
  return new Set(accepting.map((binding) => binding.terms.method ?? binding)).size;
}
