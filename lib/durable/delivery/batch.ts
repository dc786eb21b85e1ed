import { afterTimeout, eventClassName, type DeliveryInfo, type ExtensionHost } from '../../application/extension.js';
import { className, host } from '../../core/extension.js';
import { NonRetryableError, type DurableListener } from '../durable-listener.js';
import { checkCloudEvent, dataOf, type CloudEvent } from '../format/cloud-event.js';
import { isUnder, type Codecs } from '../format/codecs.js';
import { toStoredFailure } from '../format/failure.js';
import type { Job, JobResult } from '../queues/boss.js';

/** What a batch is delivered to. */
export interface Recipient {
  readonly target: DurableListener;
  readonly codecs: Codecs;
  readonly context: ExtensionHost;
  /** The jobs whose call was running at a timeout. They go last, or one that hangs would fail the same batch every time. */
  readonly slowJobs: Set<string>;
}

/** How long calls may follow each other before timers get a turn. Heartbeats and the timeout need them. */
const MAX_BLOCK_MS = 50;
const MAX_SLOW_JOBS = 1000;

// Every supported version of Node has these, and lib compiles without its types.
declare const AbortController: new () => { readonly signal: AbortSignal; abort(reason: unknown): void };
declare const AbortSignal: { any(signals: AbortSignal[]): AbortSignal };

/** One job on its way to the listener. */
interface Attempt {
  readonly job: Job;
  /** What was stored, and then what `decode` has made of it. */
  event: unknown;
  result?: JobResult;
}

/** A slot's work on one fetch: the listener gets the events one at a time, and each has an outcome of its own. */
export class Batch {
  private readonly attempts: Attempt[];
  private readonly controller = new AbortController();
  private current: Attempt;
  private end: (() => void) | undefined = undefined;

  constructor(
    jobs: readonly Job[],
    private readonly recipient: Recipient,
  ) {
    const isSlow = ({ id }: Job): number => Number(recipient.slowJobs.has(id));
    this.attempts = [...jobs].sort((a, b) => isSlow(a) - isSlow(b)).map((job) => ({ job, event: job.data }));
    this.current = this.attempts[0]!;
  }

  /** The call that is running, as in `mail on OrderPlaced (event 0b7a…, attempt 2)`. */
  get label(): string {
    const { name, prototype } = this.recipient.target;
    const { job, event } = this.current;
    const { id } = Object(job.data) as Partial<CloudEvent>;
    const subject = event === job.data ? className(prototype) : eventClassName(event);
    return `${name} on ${subject} (event ${typeof id === 'string' ? id.slice(0, 200) : job.id}, attempt ${job.retryCount + 1})`;
  }

  /** Resolves to every job's result when the last call has ended, or when the batch is given up. */
  async run(): Promise<JobResult[]> {
    // A job keeps the limit that its name had when it was stored, and pg-boss enforces that one.
    const seconds = Math.min(
      this.recipient.target.settings.timeout,
      ...this.attempts.map(({ job }) => job.expireInSeconds),
    );
    const stopTimer = afterTimeout(seconds * 1000, () => {
      const { slowJobs } = this.recipient;
      if (slowJobs.size === MAX_SLOW_JOBS) slowJobs.clear();
      slowJobs.add(this.current.job.id);
      this.giveUp(`The listener ran out of its timeout of ${seconds} s. Raise timeout, or lower batchSize.`);
    });
    await new Promise<void>((resolve) => {
      this.end = resolve;
      if (this.controller.signal.aborted) resolve();
      else void this.deliverAll().then(resolve);
    });
    stopTimer();
    return this.attempts.map(({ result }) => result!);
  }

  /** Fails every attempt that has no result yet, and aborts the running call's signal. That call is not waited for. */
  giveUp(message: string): void {
    const error = Object.assign(new Error(message), { name: 'TimeoutError' });
    for (const attempt of this.attempts) {
      if (attempt.result) continue;
      this.current = attempt;
      void this.fail(attempt, error);
    }
    this.controller.abort(error);
    this.end?.();
  }

  private async deliverAll(): Promise<void> {
    const reports: Promise<void>[] = [];
    let since = Date.now();
    for (const attempt of this.attempts) {
      if (Date.now() - since >= MAX_BLOCK_MS) {
        await new Promise<void>((resolve) => host.setImmediate!(resolve));
        since = Date.now();
      }
      if (attempt.result) return;
      this.current = attempt;
      try {
        await this.deliver(attempt);
        attempt.result ??= { id: attempt.job.id, status: 'completed' };
      } catch (error) {
        if (!attempt.result) reports.push(this.fail(attempt, error));
      }
    }
    // Only now, so that a slow handler holds up no event.
    await Promise.all(reports);
  }

  private async deliver(attempt: Attempt): Promise<void> {
    const { target, codecs, context } = this.recipient;
    const { name, listener, prototype } = target;
    const { data: stored, retryCount, signal } = attempt.job;
    if (signal.aborted) throw new Error('Before its turn in the batch, the event was taken over or pg-boss stopped.');
    checkCloudEvent(stored);
    const codec = codecs.forType(stored.type);
    if (codec === undefined || !isUnder(codec, prototype)) {
      throw new Error(
        `This process knows no event type ${stored.type} under ${className(prototype)}. Externalize it, and resubmit the event if it has run out of retries. If the name now listens for another class, retire it and add it again.`,
      );
    }
    const event = await codec.decode(dataOf(stored));
    if (attempt.result) return;
    attempt.event = event;
    const delivery: DeliveryInfo = {
      id: stored.id,
      source: typeof stored.source === 'string' ? stored.source : '',
      attempt: retryCount + 1,
      signal: AbortSignal.any([signal, this.controller.signal]),
    };
    const call = { name, listener, event, async: true, phase: undefined, delivery };
    await context.intercept(call, () => target.call(event, delivery));
  }

  /** Settles the current attempt as failed, and tells the `asyncExceptionHandler`. Never rejects. */
  private fail(attempt: Attempt, error: unknown): Promise<void> {
    const { context, target } = this.recipient;
    const status = error instanceof NonRetryableError ? 'deadletter' : 'failed';
    attempt.result = { id: attempt.job.id, status, output: toStoredFailure(error) };
    return context.report(error, { listener: target.listener, event: attempt.event }, this.label);
  }
}
