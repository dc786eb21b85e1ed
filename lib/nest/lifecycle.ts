import type { LazyModuleLoader, ModulesContainer } from '@nestjs/core';
import { addHeldListener, type CallHolder } from '../application/extension.js';
import { ApplicationContext, ApplicationEvent } from '../application/index.js';
import { checkOptions, checkType, endsWithin, refuse } from '../base/index.js';
import { failureLabels } from '../core/extension.js';
import type { ExceptionHandler, Subscription } from '../core/index.js';
import { holdDeliveries } from '../durable/extension.js';
import { DurableEvents } from '../durable/index.js';
import { TransactionTemplate } from '../transaction/index.js';
import { afterLazyLoad } from './lazy-modules.js';
import { delayMessages, trackMessageHandlers } from './message-handlers.js';
import { ADVICE, type DurableModuleOptions, type ListenerSupportModuleOptions } from './options.js';
import { Registrar, type Parts } from './registrar.js';
import type { NestModule } from './scopes.js';
import { logFailure, Shutdown, SHUTDOWN_MS } from './shutdown.js';

const logAsyncFailure: ExceptionHandler = (error, failure) =>
  logFailure(`${failure.event === undefined ? '' : 'The listener '}${failureLabels.get(failure)}`, error);

/** What the module makes for one application, and what it does at each of Nest's hooks. */
export class Lifecycle {
  readonly shutdown: Shutdown;
  private readonly registrar: Registrar;
  /** The modules to search at start-up. A module that is being loaded lazily joins them only once it is built. */
  private readonly initialModules: Set<NestModule>;
  private readonly refusalOfEarlyEvents: Subscription;
  private readonly release: (() => Promise<void>) | undefined;
  private registered: Promise<void> | undefined;

  private constructor(
    readonly parts: Parts,
    { durable, shutdownTimeout = SHUTDOWN_MS }: ListenerSupportModuleOptions,
    modules: ModulesContainer,
    loader: LazyModuleLoader,
  ) {
    const boss = durable ? durable.boss : undefined;
    this.shutdown = new Shutdown({ ...parts, boss, handlersEnded: trackMessageHandlers(modules) }, shutdownTimeout);
    this.registrar = new Registrar(parts, durable === false);
    this.initialModules = new Set(modules.values());
    this.refusalOfEarlyEvents = refuseEvents(parts.context);
    this.release = parts.durable && holdDeliveries(parts.durable);
    afterLazyLoad(loader, modules, (loaded) => this.registerLoaded(loaded));
    delayMessages(modules, () => this.registerListeners());
  }

  /** If the options are refused, stops their pg-boss, which would otherwise keep the process alive. */
  static async create<T>(
    given: ListenerSupportModuleOptions<T>,
    modules: ModulesContainer,
    loader: LazyModuleLoader,
  ): Promise<Lifecycle> {
    checkType(given, 'object', 'the options that useFactory returns');
    const options = given as ListenerSupportModuleOptions;
    const durable = options.durable || undefined;
    let parts: Parts | undefined;
    try {
      parts = await partsOf(options);
      const lifecycle = new Lifecycle(parts, options, modules, loader);
      await durable?.configure?.(parts.durable!);
      return lifecycle;
    } catch (error) {
      await endsWithin(SHUTDOWN_MS, Promise.allSettled([parts?.context.close(), durable?.boss?.stop?.()]));
      throw error;
    }
  }

  /** Runs before any other `onModuleInit`. Durable listeners then have their events stored, but get no call yet. */
  registerListeners(): Promise<void> {
    // A message may ask first. A testing module and the application that is made from it both call the hooks.
    return (this.registered ??= this.registrar.register([...this.initialModules]).then(
      () => this.refusalOfEarlyEvents.dispose(),
      async (error: unknown) => {
        await this.shutdown.close();
        throw error;
      },
    ));
  }

  /** After every other `onApplicationBootstrap`. */
  async startDeliveries(): Promise<void> {
    await this.release?.();
  }

  private async registerLoaded(modules: NestModule[]): Promise<void> {
    if (this.registered) await this.registrar.register(modules);
    else for (const each of modules) this.initialModules.add(each);
  }
}

async function partsOf({
  transactions,
  durable,
  shutdownTimeout = SHUTDOWN_MS,
  asyncExceptionHandler = logAsyncFailure,
  ...options
}: ListenerSupportModuleOptions): Promise<Parts> {
  if (typeof shutdownTimeout !== 'number' || !(shutdownTimeout >= 0))
    refuse('shutdownTimeout to be a number of milliseconds, 0 or more', shutdownTimeout);
  if (transactions !== undefined && !(transactions instanceof TransactionTemplate))
    refuse('transactions to be a TransactionTemplate, such as typeOrmTransactions(dataSource)', transactions);
  const context = new ApplicationContext({ ...options, asyncExceptionHandler });
  if (durable === undefined || durable === false) return { context, transactions, durable: undefined };
  if (!transactions) throw new TypeError(`The option durable needs a TransactionTemplate. ${ADVICE.transactions}`);
  return { context, transactions, durable: await startDurable(context, transactions, durable) };
}

async function startDurable<T>(
  context: ApplicationContext,
  transactions: TransactionTemplate<T>,
  options: DurableModuleOptions<T>,
): Promise<DurableEvents<T>> {
  checkOptions(options, {
    connection: null,
    boss: null,
    source: null,
    db: null,
    configure: 'function',
    overrides: null,
    metadata: null,
  });
  const { connection, boss, source, db, overrides, metadata } = options;
  const common = { transactions, source, overrides, metadata, ...(db !== undefined && { db }) };
  if (boss === undefined) return DurableEvents.start(context, { ...common, connection });
  if (connection !== undefined) throw new TypeError('Give the option durable either connection or boss, not both.');
  return new DurableEvents(context, { ...common, boss });
}

/** Makes each publish throw, before any listener and whatever the exception handler, until the result is disposed. */
function refuseEvents(context: ApplicationContext): Subscription {
  const holder: CallHolder = {
    objection: (eventName) =>
      new Error(
        `${eventName} was published before the providers' listeners were registered, so they would miss it. ` +
          'Publish from onModuleInit or later. In a test, await init() first.',
      ),
    decide: () => 'skip',
    outside: (action) => action(),
    hold: (call) => call.end(),
  };
  return addHeldListener(context, ApplicationEvent, () => {}, {}, { optionTypes: {}, holder: () => holder });
}
