import {
  checkResult,
  eventClassName,
  type DeliveryInfo,
  type ExtensionHost,
  type FailedDelivery,
} from '../../application/extension.js';
import { afterTimeout, endsWithin, host, type AbortSignalLike } from '../../base/index.js';
import { detached } from '../../transaction/extension.js';
import { classNamesOf, NonRetryableError, type DurableListener } from '../durable-listener.js';
import { attemptOf, checkCloudEvent, dataOf, metadataOf, type CloudEvent } from '../format/cloud-event.js';
import { isUnder, type Codecs } from '../format/codecs.js';
import { toStoredFailure } from '../format/failure.js';
import type { Boss, InTransaction, Job, JobResult } from '../queues/boss.js';
import { handBack, isTooTight } from '../queues/hand-back.js';
import type { CallOnce } from './call-once.js';

/** What every listener's deliveries depend on. */
export interface DeliverySettings {
  readonly boss: Boss;
  readonly codecs: Codecs;
  readonly context: ExtensionHost;
  readonly inTransaction: InTransaction;
  readonly callOnce: CallOnce;
}

/** How long calls may run back to back before timers get a turn. Heartbeats and the timeout depend on timers. */
const MAX_BLOCK_MS = 50;
/** Limits the wait for a hand-back, so that a silent connection cannot hold the jobs and the slot for good. */
const HAND_BACK_MS = 60_000;

// Every supported version of Node has these globals, but lib compiles without Node's types.
declare const AbortController: new () => {
  readonly signal: AbortSignal & AbortSignalLike;
  abort(reason: unknown): void;
};
declare const DOMException: new (message: string, name: string) => Error;

/** One job on its way to the listener. */
class Attempt {
  /** The stored job data at first, and the decoded event once `decode` has run. */
  event: unknown;
  result?: JobResult;
  /** Set if the listener has returned what nobody runs, as it would at every retry. */
  isHopeless?: true;
  private controller?: InstanceType<typeof AbortController>;
  private aborted?: { readonly reason: unknown };
  /** Follows the job's signal by hand: Node 20 never frees a signal of `AbortSignal.any` that has a listener. */
  private readonly passOn = (): void => this.abort(this.job.signal.reason);

  constructor(readonly job: Job) {
    this.event = job.data;
  }

  /** Made at its first use, as making and aborting a signal costs more than all the rest of a call. */
  get signal(): AbortSignal & AbortSignalLike {
    if (this.controller) return this.controller.signal;
    this.controller = new AbortController();
    if (this.aborted) this.controller.abort(this.aborted.reason);
    else if (this.job.signal.aborted) this.passOn();
    else if (!this.result) this.job.signal.addEventListener('abort', this.passOn);
    return this.controller.signal;
  }

  abort(reason: unknown): void {
    this.aborted ??= { reason };
    this.unfollow();
    this.controller?.abort(reason);
  }

  unfollow(): void {
    if (this.controller) this.job.signal.removeEventListener('abort', this.passOn);
  }
}

const ATTEMPT = Symbol('attempt');

/** Every delivery has this one getter. With a closure for each, V8 would make them slow objects. */
function signalOfDelivery(this: { [ATTEMPT]: Attempt }): AbortSignal {
  return this[ATTEMPT].signal;
}

/** A worker's work on the jobs of one fetch. The listener gets the events one at a time, each with its own outcome. */
export class Batch {
  /** The jobs whose turn has not come. */
  private waiting: Job[];
  private readonly attempts: Attempt[] = [];
  private readonly handingBack: Promise<unknown>[] = [];
  private isStopped = false;
  private end: (() => void) | undefined = undefined;

  constructor(
    private readonly jobs: readonly Job[],
    readonly target: DurableListener,
    private readonly settings: DeliverySettings,
  ) {
    this.waiting = [...jobs];
  }

  /** The label of the latest call, or no label if no call has begun. */
  get labels(): string[] {
    return this.attempts.slice(-1).map((attempt) => this.labelOf(attempt));
  }

  /** Resolves to every job's result when the last call has ended, or when the batch is given up. */
  async run(): Promise<JobResult[]> {
    const seconds = this.target.settings.timeout;
    const stopTimer = afterTimeout(seconds * 1000, () =>
      this.giveUp(`The listener ran out of its timeout of ${seconds} s. Raise timeout, or lower batchSize.`),
    );
    await new Promise<void>((resolve) => {
      this.end = resolve;
      void this.deliverAll().then(resolve);
    });
    stopTimer();
    const reason = new DOMException('The batch of this call has ended.', 'AbortError');
    for (const attempt of this.attempts) attempt.abort(reason);
    await Promise.all(this.handingBack);
    // A job with no result is reported as failed. pg-boss ignores that for a handed-back job, and retries any other.
    const output = { message: 'Its batch ended before its turn, and it could not be handed back.' };
    const results = new Map(this.attempts.map(({ job, result }) => [job, result]));
    return this.jobs.map((job) => results.get(job) ?? { id: job.id, status: 'failed', output });
  }

  /** Ends the batch after the running call. The waiting events go back to their queue at once, and use no attempt. */
  stop(): void {
    this.isStopped = true;
    if (this.waiting.length > 0) void detached(() => this.handBack(this.waiting.splice(0)));
  }

  /**
   * As `stop`, but also fails the running call and aborts its signal. The batch does not wait for that call. The
   * returned promise resolves when the failure has been reported.
   */
  giveUp(message: string): Promise<void> | undefined {
    this.stop();
    const running = this.attempts.at(-1);
    let reported;
    if (running && !running.result) {
      const error = Object.assign(new Error(message), { name: 'TimeoutError' });
      reported = this.fail(running, error);
      running.abort(error);
    }
    this.end?.();
    return reported;
  }

  /**
   * Hands back the jobs that were stored with a shorter expiry or heartbeat than this listener needs. This happens
   * before any call can block. If the hand-back fails, the jobs are delivered under their old limits.
   */
  private async renewLimits(tight: Job[]): Promise<void> {
    this.waiting = this.waiting.filter((job) => !tight.includes(job));
    if (!(await this.handBack(tight)) && !this.isStopped) this.waiting.unshift(...tight);
  }

  private async deliverAll(): Promise<void> {
    const tight = this.waiting.filter((job) => isTooTight(job, this.target.settings));
    if (tight.length > 0) await this.renewLimits(tight);
    const reports: Promise<void>[] = [];
    let since = Date.now();
    for (let job; (job = this.waiting.shift());) {
      const attempt = new Attempt(job);
      this.attempts.push(attempt);
      try {
        await this.deliver(attempt);
        attempt.result ??= { id: job.id, status: 'completed' };
      } catch (error) {
        if (!attempt.result) reports.push(this.fail(attempt, error));
      }
      attempt.unfollow();
      if (this.waiting.length > 0 && Date.now() - since >= MAX_BLOCK_MS) {
        await new Promise<void>((resolve) => host.setImmediate!(resolve));
        since = Date.now();
      }
    }
    // Awaited only now, so that a slow `asyncExceptionHandler` holds up no event.
    await Promise.all(reports);
  }

  private async deliver(attempt: Attempt): Promise<void> {
    const { target } = this;
    const { codecs, context, callOnce } = this.settings;
    const { job } = attempt;
    const stored = job.data;
    if (job.signal.aborted)
      throw new Error('Before its turn in the batch, the event was taken over or pg-boss stopped.');
    checkCloudEvent(stored);
    const codec = codecs.forType(stored.type);
    if (codec === undefined || !isUnder(codec, target.classes)) {
      throw new Error(
        `This process knows no event type ${stored.type} under ${classNamesOf(target)}. Externalize it, and resubmit the event if it has run out of retries. If the name now listens for another class, retire it and add it again.`,
      );
    }
    const event = await codec.decode(dataOf(stored));
    if (attempt.result) return;
    attempt.event = event;
    const delivery = Object.defineProperty(identityOf(job), ATTEMPT, { value: attempt }) as DeliveryInfo;
    Object.defineProperty(delivery, 'signal', { get: signalOfDelivery, enumerable: true });
    const call = { name: target.name, listener: target.listener, event, async: true, phase: undefined, delivery };
    const check = (result: unknown): unknown => {
      try {
        return checkResult(result, target.name);
      } catch (error) {
        attempt.isHopeless = true;
        throw error;
      }
    };
    const invoke = (info = delivery): unknown => {
      // An interceptor may proceed after the attempt has been given up, when the event is due for a retry.
      if (attempt.result) throw attempt.signal.reason;
      const result = target.call(event, info);
      // Checked on the side, as interceptors get the listener's own promise. Another thenable may run at each `then`.
      if (result instanceof Promise) result.then(check).catch(() => {});
      return check(result);
    };
    // The result is checked before the commit, which would mark the event as done.
    const inTransaction = (): unknown =>
      callOnce(target, job, attempt.signal, async (tx) => check(await invoke({ ...delivery, tx })));
    check(await context.intercept(call, { invoke: target.settings.transactional ? inTransaction : invoke }));
  }

  /** Settles an attempt as failed, and tells the `asyncExceptionHandler`. Never rejects. */
  private fail(attempt: Attempt, error: unknown): Promise<void> {
    const status = error instanceof NonRetryableError || attempt.isHopeless ? 'deadletter' : 'failed';
    attempt.result = { id: attempt.job.id, status, output: toStoredFailure(error) };
    const { job, event } = attempt;
    const { name, listener, settings } = this.target;
    const isLast = status === 'deadletter' || job.retryCount >= (job.retryLimit ?? settings.retryLimit);
    const delivery: FailedDelivery = { name, ...identityOf(job), isLast };
    const failure = { listener, event, delivery };
    return this.settings.context.report(error, failure, this.labelOf(attempt));
  }

  /** Returns the jobs to their queue, and resolves to whether that succeeded in time. Never rejects. */
  private handBack(jobs: Job[]): Promise<boolean> {
    const { boss, context, inTransaction } = this.settings;
    const { name, listener } = this.target;
    let hasSucceeded = false;
    const handing = handBack(boss, this.target, jobs, inTransaction).then(
      () => void (hasSucceeded = true),
      (error: unknown) =>
        void context.report(error, { listener, event: undefined }, `${name}, in handing back ${jobs.length} events`),
    );
    const ended = endsWithin(HAND_BACK_MS, handing).then(() => hasSucceeded);
    this.handingBack.push(ended);
    return ended;
  }

  /** As in `mail on OrderPlaced (event 0b7a…, attempt 2)`. */
  private labelOf({ job, event }: Attempt): string {
    const { id, attempt } = identityOf(job);
    const subject = event === job.data ? classNamesOf(this.target) : eventClassName(event);
    return `${this.target.name} on ${subject} (event ${id.slice(0, 200)}, attempt ${attempt})`;
  }
}

/** Identifies a job's event and attempt. If the job holds no CloudEvent, the missing fields get fallbacks. */
function identityOf(job: Job): Omit<DeliveryInfo, 'signal'> {
  const stored = Object(job.data) as CloudEvent;
  const id = typeof stored.id === 'string' ? stored.id : job.id;
  const source = typeof stored.source === 'string' ? stored.source : '';
  return { id, source, attempt: attemptOf(job), ...metadataOf(stored) };
}
