import type { FactoryProvider, ModuleMetadata } from '@nestjs/common';
import type { ApplicationContextOptions } from '../application/index.js';
import type { DurableEvents, DurableEventsOptions } from '../durable/index.js';
import type { TransactionTemplate } from '../transaction/index.js';

/** The options of `DurableEvents`, except `transactions`, which comes from the module's options. */
export interface DurableModuleOptions<T> extends Pick<DurableEventsOptions<T>, 'source' | 'overrides' | 'metadata'> {
  /** A started `PgBoss`. The module stops it, after the listeners have drained. */
  readonly boss: DurableEventsOptions<T>['boss'] & { stop(): Promise<unknown> };
  /** Leave it out for pg, PGlite and TypeORM. For other libraries, pg-boss has adapters such as `fromPrisma`. */
  readonly db?: DurableEventsOptions<T>['db'];
  /** Called before any listener is added: the place for `externalize`. */
  readonly configure?: ((durable: DurableEvents<T>) => unknown) | undefined;
}

/** `false`, in a form that lets `options.durable?.source` compile. */
type Off = false & Partial<Record<keyof DurableModuleOptions<unknown>, never>>;

/** The options of `ListenerSupportModule`: those of its `ApplicationContext`, and three more. */
export interface ListenerSupportModuleOptions<T = unknown> extends ApplicationContextOptions {
  /** Provided as `TransactionTemplate`. */
  readonly transactions?: TransactionTemplate<T> | undefined;
  /** Makes and provides a `DurableEvents`. Needs `transactions`. In a test, `false` skips every durable listener. */
  readonly durable?: DurableModuleOptions<T> | Off | undefined;
  /**
   * The total milliseconds that the module waits at shutdown. Ending the work that is still running then takes at most
   * 3,000 more. Default: 30,000.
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
