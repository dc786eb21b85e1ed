import { Module, Scope, type DynamicModule, type FactoryProvider } from '@nestjs/common';
import { LazyModuleLoader, ModulesContainer } from '@nestjs/core';
import { ApplicationContext } from '../application/index.js';
import { checkOptions, checkType } from '../base/index.js';
import { DurableEvents } from '../durable/index.js';
import { checkPrivateParts } from '../transaction/extension.js';
import { TransactionTemplate } from '../transaction/index.js';
import { withdraw } from './discovery.js';
import { unwrapHttpErrors } from './http-errors.js';
import { watchLazyLoads } from './lazy-modules.js';
import { Lifecycle } from './lifecycle.js';
import type { ListenerSupportAsyncOptions, ListenerSupportModuleOptions } from './options.js';

/** Provides an `ApplicationContext` to the whole application. Registers every provider and controller that listens. */
export class ListenerSupportModule {
  /** Import it once, in the root module. */
  static forRoot<T>(options: ListenerSupportModuleOptions<T> = {}): DynamicModule {
    checkType(options, 'object', 'options');
    const absent = [
      ...(options.transactions ? [] : [TransactionTemplate]),
      ...(options.durable ? [] : [DurableEvents]),
    ];
    return moduleOf({ useFactory: () => options }, absent, options.durable === false ? absent.map(placeholderFor) : []);
  }

  /** As `forRoot`, but a factory makes the options from other providers. */
  static forRootAsync<T>(options: ListenerSupportAsyncOptions<T>): DynamicModule {
    checkOptions(options, { imports: null, inject: null, useFactory: null });
    checkType(options.useFactory, 'function', 'useFactory');
    return moduleOf(options, [], []);
  }
}

/**
 * A provider for a test to override, as `overrideProvider` replaces only a provider that exists. The placeholder
 * injects its own token, and so gets the mock that `useMocker` makes.
 */
function placeholderFor(token: FactoryProvider['provide']): FactoryProvider {
  return {
    provide: token,
    inject: [ModulesContainer, { token, optional: true }],
    useFactory: async (modules: ModulesContainer, mock: unknown) =>
      (await withdraw([...modules.values()], token, ListenerSupportModule)) ?? mock,
  };
}

/** Holds the hooks that must run after every other module's at start-up, and before them at shutdown. */
class ListenerSupportDrainModule {}

/** A transient provider, which shows whether this Nest records the instances that it has constructed. */
class Probe {}

function moduleOf<T>(
  { imports = [], inject = [], useFactory }: ListenerSupportAsyncOptions<T>,
  absent: unknown[],
  placeholders: FactoryProvider[],
): DynamicModule {
  watchLazyLoads();
  const lifecycle: FactoryProvider = {
    provide: Lifecycle,
    inject: [ModulesContainer, LazyModuleLoader, Probe, ...inject],
    async useFactory(modules: ModulesContainer, loader: LazyModuleLoader, _: Probe, ...dependencies: never[]) {
      checkNest(modules);
      orderHooks(modules);
      unwrapHttpErrors();
      return Lifecycle.create(await useFactory(...dependencies), modules, loader);
    },
  };
  const parts = [
    fromLifecycle(ApplicationContext, ({ parts }) => parts.context),
    fromLifecycle(TransactionTemplate, ({ parts }) => parts.transactions),
    fromLifecycle(DurableEvents, ({ parts }) => parts.durable),
  ]
    .filter(({ provide }) => !absent.includes(provide))
    .concat(placeholders);
  const first = fromLifecycle(Symbol('first hooks'), (all) => ({ onModuleInit: () => all.registerListeners() }));
  return {
    module: ListenerSupportModule,
    global: true,
    imports: [...imports, ListenerSupportDrainModule],
    providers: [lifecycle, first, { provide: Probe, useClass: Probe, scope: Scope.TRANSIENT }, ...parts],
    exports: [lifecycle, ...parts],
  };
}

/** Nest has no export of its version, so this looks for the newest of the parts that the module relies on. */
function checkNest(modules: ModulesContainer): void {
  const [module] = modules.values();
  checkPrivateParts('Nest', 'module', module);
  const probe = [...modules.values()].find((each) => each.hasProvider(Probe))!.getProviderByKey(Probe);
  checkPrivateParts('Nest', 'wrapper', probe);
  if (!probe.getStaticTransientInstances().some((each) => each?.isConstructorCalled)) {
    throw new Error('ListenerSupportModule needs Nest 11.1.7 or later. Update the @nestjs packages.');
  }
  checkPrivateParts('Nest', 'modules', modules);
}

function fromLifecycle(
  provide: FactoryProvider['provide'],
  useFactory: (lifecycle: Lifecycle) => unknown,
): FactoryProvider {
  return { provide, inject: [Lifecycle], useFactory };
}

/**
 * Nest calls the modules' hooks in descending order of `distance` at start-up, and in ascending order at shutdown. All
 * global modules have the same, largest distance, so without this the order of imports would decide among them.
 */
function orderHooks(modules: ModulesContainer): void {
  const roots = [...modules.values()].filter((module) => module.hasProvider(Lifecycle));
  if (roots.length > 1) {
    throw new Error(
      'ListenerSupportModule is set up twice. Keep forRoot or forRootAsync in the root module alone: it is global.',
    );
  }
  roots[0]!.distance = Infinity;
  for (const module of modules.values())
    if (module.metatype === ListenerSupportDrainModule) module.distance = -Infinity;
}

Module({
  providers: [
    {
      provide: Symbol('set-up check'),
      inject: [{ token: Lifecycle, optional: true }],
      useFactory(lifecycle: Lifecycle | undefined): void {
        if (!lifecycle)
          throw new Error('ListenerSupportModule is imported bare. Write ListenerSupportModule.forRoot().');
      },
    },
  ],
})(ListenerSupportModule);

Module({
  providers: [
    fromLifecycle(Symbol('last hooks'), (all) => ({
      onApplicationBootstrap: () => all.startDeliveries(),
      // Many a provider closes its pool in this hook, though Nest is still serving.
      onModuleDestroy: () => all.shutdown.settle(),
      // Nest has closed its servers by now, so no request is left that could publish.
      onApplicationShutdown: () => all.shutdown.close(),
    })),
  ],
})(ListenerSupportDrainModule);
