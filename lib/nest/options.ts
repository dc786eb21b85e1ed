import type { FactoryProvider, ModuleMetadata } from '@nestjs/common';
import type { ApplicationContextOptions } from '../application/index.js';
import type { DurableEventsStartOptions } from '../durable/extension.js';
import type { DurableEvents, DurableEventsOptions } from '../durable/index.js';
import type { TransactionTemplate } from '../transaction/index.js';

/** How to mend a set-up that lacks an option, for error messages. */
export const ADVICE = {
  transactions: 'Give ListenerSupportModule the option transactions, such as typeOrmTransactions(dataSource).',
  durable: 'Give ListenerSupportModule the options transactions and durable: { connection, source, configure }.',
  externalize: "In Nest, call externalize in the option durable's configure.",
};

/** The options of `DurableEvents.start`, except `transactions`, which comes from the module's options. */
export interface DurableModuleOptions<T> extends Pick<DurableEventsOptions<T>, 'source' | 'overrides' | 'metadata'> {
  /** A connection string, pg-boss's options or a `PGlite`. The module starts a pg-boss on it, and stops that at shutdown. */
  readonly connection?: DurableEventsStartOptions<T>['connection'];
  /** In place of `connection`: a started `PgBoss` of your own. The module stops it, after the listeners have drained. */
  readonly boss?: (DurableEventsOptions<T>['boss'] & { stop(): Promise<unknown> }) | undefined;
  /** Only a template by hand may need it. */
  readonly db?: DurableEventsOptions<T>['db'];
  /** Called before any listener is added: the place for `externalize`. */
  readonly configure?: ((durable: DurableEvents<T>) => unknown) | undefined;
}

/** The options of `ListenerSupportModule`: those of its `ApplicationContext`, and three more. */
export interface ListenerSupportModuleOptions<T = unknown> extends ApplicationContextOptions {
  /** Provided as `TransactionTemplate`. */
  readonly transactions?: TransactionTemplate<T> | undefined;
  /** Makes and provides a `DurableEvents`. Needs `transactions`. In a test, `false` skips every durable listener. */
  readonly durable?: DurableModuleOptions<T> | false | undefined;
  /**
   * The total milliseconds that the module waits at shutdown. Ending the work that is still running then takes at most
   * 3,000 more. Default: 25,000.
   */
  readonly shutdownTimeout?: number | undefined;
}

/** The options of `forRootAsync`: a factory of the module's options, as in Nest's own modules. */
export interface ListenerSupportAsyncOptions<T = unknown> {
  readonly imports?: ModuleMetadata['imports'];
  readonly inject?: FactoryProvider['inject'];
  /** Gets the providers that `inject` lists. Declare their types on its parameters. */
  readonly useFactory: (
    ...dependencies: never[]
  ) => ListenerSupportModuleOptions<T> | Promise<ListenerSupportModuleOptions<T>>;
}
