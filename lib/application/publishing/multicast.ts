import { printError } from '../../core/base/host.js';
import { Delivery } from '../../core/delivery/delivery.js';
import { invoke } from '../../core/delivery/invoke.js';
import { asyncFire } from '../../core/delivery/nesting-limit.js';
import { FAIL_FAST } from '../../core/errors/exception-handler.js';
import type { ApplicationEvent } from '../application-event.js';
import type { ListenerMethod } from '../declaring/declarations.js';
import type { Binding } from '../routing/subscriber.js';
import { handOff } from '../scheduling/hand-off.js';
import type { Multicaster } from './context-state.js';
import { Reservation } from './max-pending-reservation.js';
import { publishReturned } from './publish-returned.js';

const METHOD = 'onApplicationEvent';

/** One event on its way through the listeners of a context and then of its ancestors. */
export class Publication extends Delivery {
  private readonly reservation = new Reservation();
  /** The context and the binding whose turn it is. */
  private context: Multicaster;
  private binding!: Binding;
  private lastMethod: ListenerMethod | undefined = undefined;

  /** @param reportLate gets what the handler throws for a listener that fails after `publish` has returned. */
  constructor(
    private readonly origin: Multicaster,
    private readonly event: ApplicationEvent,
    private readonly reportLate = printError,
  ) {
    super(origin.handler, METHOD, [event]);
    this.context = origin;
    if (origin.closed) throw new Error('This ApplicationContext is closed, and publishes no more events.');
  }

  /** Calls the listeners, and hands the async ones to the executor. Only the closing event is not `limited`. */
  publish(limited = true): void {
    const { workload } = this.origin;
    const { unused } = this.reservation;
    workload.busy += 2;
    try {
      if (limited) this.reservation.make(this.origin, this.event);
      this.enclose(() => this.callAll());
    } finally {
      for (let i = 0; i < unused.length; i++) unused[i]!.workload.pending -= unused[i]!.calls;
      workload.busy--;
      this.context.workload.busy--;
      this.notify();
    }
  }

  /** Awaits every listener in turn. */
  async publishAsync(): Promise<void> {
    const { workload } = this.origin;
    workload.busy += 2;
    try {
      await this.runAsync(this.bindings());
    } finally {
      workload.busy--;
      this.context.workload.busy--;
      this.notify();
    }
  }

  override call(binding: Binding): Promise<unknown> | undefined {
    const listener = binding.peek();
    const { method } = binding.terms;
    // The bindings of one method are neighbours in the calling order, so this is enough to run it at most once.
    if (listener === undefined || (method !== undefined && method === this.lastMethod)) return undefined;
    this.binding = binding;
    try {
      if (!binding.accepts(this.event)) return undefined;
    } catch (error) {
      return this.fail(error, listener);
    }
    this.lastMethod = method;
    return super.call(binding);
  }

  override fail(error: unknown, listener: object): Promise<unknown> | undefined {
    return super.fail(error, this.blame(listener));
  }

  override watch(promise: PromiseLike<unknown>, listener: object): Promise<unknown> {
    return super.watch(promise, this.blame(listener));
  }

  protected override detach(watched: Promise<unknown>): Promise<unknown> {
    const { workload } = this.context;
    const reported = watched.catch(this.reportLate).finally(() => {
      workload.busy--;
      workload.notifyIfIdle();
    });
    workload.busy++;
    return reported;
  }

  protected override invoke(listener: object): unknown {
    if (this.binding.terms.async && !this.awaiting) return this.defer(listener);
    return this.perform(listener, this.binding, this.context);
  }

  /** The same walk as `bindings`, without the generator, which is slow. */
  private callAll(): void {
    for (let context: Multicaster | undefined = this.origin; context !== undefined; context = context.parent) {
      for (const binding of this.enter(context)) this.call(binding);
    }
  }

  private *bindings(): Iterable<Binding> {
    for (let context: Multicaster | undefined = this.origin; context !== undefined; context = context.parent) {
      yield* this.enter(context);
    }
  }

  /** A publish keeps two contexts from being idle: the origin, and the one whose turn it is. */
  private notify(): void {
    this.context.workload.notifyIfIdle();
    this.origin.workload.notifyIfIdle();
  }

  /** Gives the turn to a context, and returns its matches as they are now. */
  private enter(context: Multicaster): readonly Binding[] {
    if (context.closed) return [];
    const previous = this.context.workload;
    context.workload.busy++;
    previous.busy--;
    this.context = context;
    this.handler = context.handler;
    previous.notifyIfIdle();
    return context.router.match(this.event);
  }

  private perform(listener: object, binding: Binding, context: Multicaster): unknown {
    const result = invoke(listener, METHOD, binding.argumentFor(this.event));
    if (result === undefined || binding.terms.method === undefined) return result;
    return publishReturned(result, context.handler === FAIL_FAST, (event) =>
      this.awaiting
        ? asyncFire(() => new Publication(context, event).publishAsync())
        : new Publication(context, event).publish(),
    );
  }

  private defer(listener: object): void {
    const { binding, context } = this;
    const blamed = this.blame(listener);
    this.reservation.use(context.workload);
    handOff(
      context,
      async () => this.perform(listener, binding, context),
      // A delivery of its own, as this one has moved on by then, perhaps to another context's handler.
      (outcome) => new Delivery(context.handler, METHOD, this.args).watch(outcome, blamed).catch(this.reportLate),
    );
  }

  /** The listener as its owner knows it: for a decorated method, the registered object. */
  private blame(listener: object): object {
    return this.binding.terms.method?.object ?? listener;
  }
}
