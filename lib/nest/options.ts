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

/** The options of `ListenerSupportModule`: those of its `ApplicationContext`, and two more. */
export interface ListenerSupportModuleOptions<T = unknown> extends ApplicationContextOptions {
  /** Provided as `TransactionTemplate`. */
  readonly transactions?: TransactionTemplate<T> | undefined;
  /** Makes a `DurableEvents`, and provides it. It needs `transactions`. `false` passes over every durable listener, for a test. */
  readonly durable?: DurableModuleOptions<T> | false | undefined;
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
