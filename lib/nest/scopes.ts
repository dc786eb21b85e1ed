// Making an instance of a provider that is no singleton, for one event.
import { ContextIdFactory, ModuleRef, type ContextId, type ModulesContainer } from '@nestjs/core';
import { describe } from '../base/index.js';

/** Nest's record of a module. */
export type NestModule = NonNullable<ReturnType<ModulesContainer['get']>>;

/** Nest's record of a provider or a controller. */
export type Wrapper = NonNullable<ReturnType<NestModule['providers']['get']>>;

/**
 * Resolves an instance of the provider for one event. As `REQUEST`, a durable provider (in Nest's sense) gets the
 * payload of the `ContextIdStrategy`, and any other provider gets the event.
 */
export async function resolve(wrapper: Wrapper, event: unknown): Promise<object> {
  const contextId = (event !== undefined && askStrategy(event)) || ContextIdFactory.create();
  const resolveWith = ({ host, token }: Wrapper, request: unknown): Promise<object> => {
    const moduleRef = host!.getProviderByKey<ModuleRef>(ModuleRef).instance;
    moduleRef.registerRequestByContextId(request, contextId);
    return moduleRef.resolve(token, contextId, { strict: true });
  };
  if (contextId.payload !== undefined)
    for (const each of durableIn(wrapper)) await resolveWith(each, contextId.payload);
  return resolveWith(wrapper, event);
}

/** What Nest injects into a provider. */
function dependenciesOf(wrapper: Wrapper): Wrapper[] {
  const properties = (wrapper.getPropertiesMetadata() ?? []).map((property) => property.wrapper);
  return [...(wrapper.getCtorMetadata() ?? []), ...properties].filter(Boolean);
}

/** The provider itself if it is durable, or else the durable ones that it depends on. */
function durableIn(wrapper: Wrapper): Wrapper[] {
  const all = new Set([wrapper]);
  for (const each of all) {
    if (each.isDependencyTreeDurable()) continue;
    for (const dependency of dependenciesOf(each)) if (!dependency.isDependencyTreeStatic()) all.add(dependency);
  }
  return [...all].filter((each) => each.isDependencyTreeDurable());
}

/**
 * Asks the `ContextIdStrategy` for the event's scope. The strategy's request has the event in `payload`, as with Nest's
 * event emitter, and also has the event's own fields. A strategy that reads neither knows only HTTP requests, and would
 * put all tenants' events in one scope. So the answer of such a strategy is ignored, and so is its error.
 */
function askStrategy(event: unknown): ContextId | undefined {
  let hasRead = false;
  const request = new Proxy(Object.create(Object(event)), {
    get(_, key) {
      const value: unknown = key === 'payload' ? event : Object(event)[key];
      hasRead ||= value !== undefined && typeof value !== 'function';
      return value;
    },
  });
  try {
    const contextId = ContextIdFactory.getByRequest(request, []);
    return hasRead ? contextId : undefined;
  } catch (error) {
    if (!hasRead) return undefined;
    throw new Error(
      `The ContextIdStrategy has failed for an event with ${describe(error)}. Let it read the event from request.payload.`,
      { cause: error },
    );
  }
}
