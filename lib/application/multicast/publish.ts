import type { Delivery, Wait } from '../../core/extension.js';
import { PayloadApplicationEvent, type ApplicationEvent } from '../application-event.js';
import type { ListenerMethod } from '../subscribers/listener-methods.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import type { ContextState, Failure } from './context-state.js';
import type { Route } from './routes.js';
import type { Workload } from './workload.js';

/** What a call that outlasts its publish may still ask of the dispatcher. */
export interface Publisher {
  /** Whether the publish waits for each call, an async listener's too. */
  readonly awaitsListeners: boolean;
  /** Publishes another event from a context, in the same way. */
  republish(context: ContextState, event: ApplicationEvent): Wait;
  /** Reports a failure that the publisher cannot catch. Never rejects. */
  reportUncaught(context: ContextState, error: unknown, failure: Failure, label: string): Promise<void>;
}

/** The record of one publish: what was published, how far it has come, and what room it has reserved. */
export class Publish<D extends Publisher = Publisher> {
  /** Whether a store has taken the event. */
  isStored = false;
  /** Whether the event has reached a subscriber, after which the publish has taken place whatever fails. */
  hasBegun = false;
  /** Keeps a method from running twice. Remembering the last is enough, as a method's subscribers are adjacent. */
  lastMethod: ListenerMethod | undefined = undefined;
  /** The failures so far. The dispatcher sets this at the first. */
  delivery: Delivery | undefined = undefined;
  /** Whether the rest of the publish waits for its turn, under `queueNested`. */
  isQueued = false;
  private reserved: { readonly workload: Workload; room: number }[] | undefined = undefined;
  private madeEvent: ApplicationEvent | undefined;
  /** What a listener for a class of payload gets, as it was at the publish. */
  private readonly payload: unknown;

  constructor(
    /** The route in the context that publishes. */
    readonly route: Route<ContextState>,
    /** What the user gave: an event, or a payload. */
    readonly published: unknown,
    /** The source of the event that wraps a payload. */
    private readonly source: object,
    readonly dispatcher: D,
  ) {
    this.madeEvent = route.isPayload ? undefined : (published as ApplicationEvent);
    this.payload = route.isWrapper ? (published as PayloadApplicationEvent).payload : published;
  }

  get origin(): ContextState {
    return this.route.context;
  }

  /** A payload is wrapped only if somebody looks, as reading the clock costs as much as a call. */
  get event(): ApplicationEvent {
    return (this.madeEvent ??= new PayloadApplicationEvent(this.source, this.published));
  }

  /** What the subscriber's listener and condition get. */
  argumentFor({ unwraps }: Subscriber): unknown {
    return unwraps ? this.payload : this.event;
  }

  /** Takes room for calls that will be put off, so that no nested publish can take it. */
  reserve(workload: Workload, room: number): void {
    if (this.reserved === undefined) this.reserved = [{ workload, room }];
    else this.reserved.push({ workload, room });
    workload.pending += room;
  }

  /** Gives up the room for one call, which now counts by itself. A call that has none is made even past `maxPending`. */
  useRoom(workload: Workload): void {
    const reservation = this.reserved?.find((each) => each.workload === workload);
    if (!reservation?.room) return;
    reservation.room--;
    workload.pending--;
  }

  /** Gives back the room that is left, once `wait` has settled. A queued publish keeps it. */
  release(wait?: Wait): void {
    if (this.reserved === undefined || this.isQueued) return;
    if (wait !== undefined) return this.releaseAfter(wait);
    for (let i = 0; i < this.reserved.length; i++) this.reserved[i]!.workload.pending -= this.reserved[i]!.room;
    this.reserved = undefined;
  }

  private releaseAfter(wait: Promise<unknown>): void {
    const release = (): void => this.release();
    void wait.then(release, release);
  }
}
