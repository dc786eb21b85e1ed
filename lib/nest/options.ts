import type { FactoryProvider, ModuleMetadata } from '@nestjs/common';
import type { ApplicationContextOptions } from '../application/index.js';
import type { DurableEvents, DurableEventsOptions } from '../durable/index.js';
import type { TransactionTemplate } from '../transaction/index.js';

/** The options of `DurableEvents`, but for `transactions`, which is the module's. */
export interface DurableModuleOptions<T> extends Pick<
  DurableEventsOptions<T>,
  'source' | 'requireTransaction' | 'overrides' | 'metadata'
> {
  /** A started `PgBoss`. The module stops it, after the listeners have drained. */
  readonly boss: DurableEventsOptions<T>['boss'] & { stop(): Promise<unknown> };
  /** Leave it out for pg, PGlite and TypeORM. For the others, pg-boss has `fromPrisma` and its like. */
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
  /** Makes a `DurableEvents`, and provides it. It needs `transactions`. `false` passes over every durable listener, for a test. */
  readonly durable?: DurableModuleOptions<T> | Off | undefined;
  /** Milliseconds for all the module's waiting at shutdown. Ending what they cut short takes 3,000 more at most. Default: 30,000. */
  readonly shutdownTimeout?: number | undefined;
}

/** The options of `forRootAsync`: a factory of the module's options, as Nest's own modules take one. */
export interface ListenerSupportAsyncOptions<T = unknown> {
  readonly imports?: ModuleMetadata['imports'];
  readonly inject?: FactoryProvider['inject'];
  /** It declares what `inject` gives it. */
  readonly useFactory: (
    ...dependencies: never[]
  ) => ListenerSupportModuleOptions<T> | Promise<ListenerSupportModuleOptions<T>>;
}
