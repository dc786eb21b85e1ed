import * as nest from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import { decoratedMethodsOf, eventClassName, ownHandlers } from '../application/extension.js';
import { ApplicationContext, ApplicationContextEvent, ApplicationEvent } from '../application/index.js';
import { checkOptions, checkType, className, describe, failureLabels, refuse } from '../core/extension.js';
import type { ExceptionHandler, Subscription } from '../core/index.js';
import { durableMethodsOf, endsWithin, holdDeliveries } from '../durable/extension.js';
import { DurableEvents, type DurableEventsOptions } from '../durable/index.js';
import { TransactionTemplate } from '../transaction/index.js';
import { BRIDGE_EXAMPLE, isUnbridgedHost } from './cls-transactions.js';
import { findDependent, findListeners, findModulesThatMake, findProxyListeners, singletonsOf } from './discovery.js';
import { trackMessageHandlers } from './message-handlers.js';
import type { DurableModuleOptions, ListenerSupportModuleOptions } from './options.js';
import { logFailure, shutDown, SHUTDOWN_MS } from './shutdown.js';

const ADVICE = {
  transactions: 'Give ListenerSupportModule the option transactions, such as typeOrmTransactions(dataSource).',
  durable: 'Give ListenerSupportModule the options transactions and durable: { boss, source, configure }.',
};

/** What the module makes for one application, and what it does at each of Nest's hooks. */
export class Lifecycle {
  readonly context: ApplicationContext;
  readonly transactions: TransactionTemplate<unknown> | undefined;
  readonly durable: DurableEvents | undefined;
  private readonly logger = new nest.Logger('ListenerSupport');
  private readonly boss: DurableModuleOptions<unknown>['boss'] | undefined;
  private readonly watchForEarlyEvents: Subscription;
  private readonly shutdownTimeout: number;
  private readonly skipsDurable: boolean;
  private readonly handlersEnded: () => Promise<void>;
  private registered: Promise<void> | undefined;
  private release: (() => Promise<void>) | undefined;

  private constructor(
    private readonly modules: ModulesContainer,
    { transactions, durable, shutdownTimeout = SHUTDOWN_MS, ...options }: ListenerSupportModuleOptions,
  ) {
    if (typeof shutdownTimeout !== 'number' || !(shutdownTimeout >= 0))
      refuse('shutdownTimeout to be a number of milliseconds, 0 or more', shutdownTimeout);
    this.shutdownTimeout = shutdownTimeout;
    this.handlersEnded = trackMessageHandlers(modules);
    ownHandlers.add(this.logFailure);
    const { asyncExceptionHandler = this.logFailure } = options;
    this.context = new ApplicationContext({ ...options, asyncExceptionHandler });
    this.watchForEarlyEvents = this.context.addApplicationListener(
      ApplicationEvent,
      (event) => this.warnOfEarly(event),
      {
        condition: (event) => !(event instanceof ApplicationContextEvent),
        once: true,
        async: false,
      },
    );
    if (transactions !== undefined && !(transactions instanceof TransactionTemplate)) {
      refuse('transactions to be a TransactionTemplate, such as typeOrmTransactions(dataSource)', transactions);
    }
    this.transactions = transactions;
    this.skipsDurable = durable === false;
    if (durable === undefined || durable === false) return;
    if (transactions === undefined)
      throw new TypeError(`The option durable needs a TransactionTemplate. ${ADVICE.transactions}`);
    checkOptions(durable, {
      boss: null,
      source: null,
      db: null,
      configure: 'function',
      overrides: null,
      metadata: null,
    });
    const { boss, source, db, overrides, metadata } = durable;
    this.durable = new DurableEvents(this.context, {
      ...{ boss, source, overrides, metadata, transactions },
      ...(db !== undefined && { db }),
    } as DurableEventsOptions<unknown>);
    this.release = holdDeliveries(this.durable);
    this.boss = boss;
  }

  /** If the options are refused, stops their pg-boss, which would otherwise keep the process alive. */
  static async create<T>(modules: ModulesContainer, given: ListenerSupportModuleOptions<T>): Promise<Lifecycle> {
    checkType(given, 'object', 'the options that useFactory returns');
    const options = given as ListenerSupportModuleOptions;
    const durable = options.durable || undefined;
    try {
      const lifecycle = new Lifecycle(modules, options);
      await durable?.configure?.(lifecycle.durable!);
      return lifecycle;
    } catch (error) {
      await endsWithin(SHUTDOWN_MS, Promise.resolve(durable?.boss?.stop?.()));
      throw error;
    }
  }

  /** Runs before any other `onModuleInit`. Durable listeners then have their events stored, but get no call yet. */
  registerListeners(): Promise<void> {
    // A testing module and the application that is made from it both call the hooks.
    return (this.registered ??= this.registerAll().catch(async (error: unknown) => {
      await this.drain();
      throw error;
    }));
  }

  /** After every other `onApplicationBootstrap`. */
  async startDeliveries(): Promise<void> {
    await this.release?.();
  }

  /** Before any other `onApplicationShutdown`. It never rejects. */
  drain(): Promise<void> {
    const { handlersEnded, context, durable, boss } = this;
    return shutDown({ handlersEnded, context, durable, boss }, this.shutdownTimeout, this.logger);
  }

  private async registerAll(): Promise<void> {
    this.watchForEarlyEvents.dispose();
    this.checkInjected(TransactionTemplate, 'transactions');
    this.checkInjected(DurableEvents, 'durable');
    for (const listener of await findListeners(this.modules)) await this.register(listener);
    this.refuseUnseenTransactions();
    // Nest exposes no version, but Nest 11 added this class.
    if (!('IntrinsicException' in nest)) {
      this.logger.warn(
        'Nest 10 closes your database before the listeners have ended, so they can fail at shutdown. Use Nest 11 or 12.',
      );
    }
    for (const name of findModulesThatMake(this.modules, ApplicationContext)) {
      this.logger.warn(
        `${name} has ApplicationContext among its providers, and so makes a second context, which no listener hears. Remove it there: ListenerSupportModule is global.`,
      );
    }
    for (const name of findProxyListeners(this.modules)) {
      this.logger.warn(
        `${name} is a proxy provider of nestjs-cls, so its listener methods hear nothing. Move them to an ordinary provider that injects it.`,
      );
    }
  }

  private async register(listener: object): Promise<void> {
    try {
      if (decoratedMethodsOf(listener).listens) this.context.register(listener);
      if (this.skipsDurable || durableMethodsOf(listener).length === 0) return;
      if (!this.durable) throw new TypeError(`It has a @DurableEventListener. ${ADVICE.durable}`);
      await this.durable.register(listener);
    } catch (error) {
      const reason = error instanceof Error ? error.message : describe(error);
      const advice = reason.includes('externalize') ? " In Nest, call it in the option durable's configure." : '';
      throw new Error(`ListenerSupportModule cannot register ${className(listener)}. ${reason}${advice}`, {
        cause: error,
      });
    }
  }

  /**
   * Refuses a provider that needs a part whose option is missing. `forRootAsync` declares its providers before it knows
   * the options, so Nest would inject `undefined`.
   */
  private checkInjected(token: { readonly name: string }, option: keyof typeof ADVICE): void {
    const dependent = this[option] ? undefined : findDependent(this.modules, token);
    const advice = this.skipsDurable ? 'Give it a mock with overrideProvider.' : ADVICE[option];
    if (dependent) throw new Error(`${dependent} injects ${token.name}, which is not set up. ${advice}`);
  }

  private warnOfEarly(event: ApplicationEvent): void {
    this.logger.warn(
      `${eventClassName(event)} was published before the providers' listeners were registered, so they miss it. ` +
        'Publish from onModuleInit or later, and await app.init() before startAllMicroservices().',
    );
  }

  private refuseUnseenTransactions(): void {
    const waitsForCommit = this.durable || this.context.getApplicationListeners().some(({ phase }) => phase);
    if (!waitsForCommit || !singletonsOf(this.modules).some(isUnbridgedHost)) return;
    throw new Error(
      'Listeners do not see the transactions of @Transactional(), so they could hear events that roll back. ' +
        `Inject TransactionHost in forRootAsync, and give the option transactions: ${BRIDGE_EXAMPLE}.`,
    );
  }

  private readonly logFailure: ExceptionHandler = (error, failure) =>
    logFailure(this.logger, `The listener ${failureLabels.get(failure)}`, error);
}
