// An HTTP server listens only after start-up, and waits for its requests when it closes. This does both for a microservice.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { ModulesContainer } from '@nestjs/core';
import { chainFrom, endsWithin, UnderWay } from '../base/index.js';
import { metadata } from './discovery.js';

/** What `@MessagePattern`, `@EventPattern` and their like put on a method. */
const PATTERN = 'microservices:pattern';

/** The running calls of each wrapped handler. Applications in one process that share a controller class share these. */
const callsByHandler = new WeakMap<object, UnderWay>();
/** Set during a handler's call. `excuse` limits the shutdown's wait for that call to `OWN_HANDLER_MS`. */
const currentCall = /* @__PURE__ */ new AsyncLocalStorage<{ excuse?: () => void }>();
/** How long a shutdown waits for the handler that began it. That handler may itself be awaiting the shutdown. */
const OWN_HANDLER_MS = 1000;

/**
 * Tracks the calls of every controller's message handlers. Returns a function that waits for the running calls. Call
 * this before Nest reads the methods. The methods are wrapped because a global interceptor would not reach the
 * microservices of a hybrid application.
 */
export function trackMessageHandlers(modules: ModulesContainer): () => Promise<void> {
  const controllers = [...modules.values()].flatMap((module) => [...module.controllers.values()]);
  const prototypes = controllers.flatMap(({ metatype }) => chainFrom(metatype?.prototype ?? null));
  const all = prototypes.flatMap((prototype) =>
    Object.getOwnPropertyNames(prototype).flatMap((name) => track(prototype, name)),
  );
  return async () => {
    currentCall.getStore()?.excuse?.();
    for (let running; (running = all.find(({ size }) => size > 0));) await running.settled();
  };
}

type Callback = (...args: unknown[]) => unknown;

/** The part of a microservice's `Server` that gets each handler, wrapped in its guards, pipes and interceptors. */
interface Server {
  addHandler(pattern: unknown, callback: Callback, ...others: unknown[]): void;
}

/** Makes each message wait for `ready`. A hybrid application's microservices may listen before its `init()`. */
export function delayMessages(modules: ModulesContainer, ready: () => Promise<void>): void {
  const apply = (callback: Callback, self: unknown, args: unknown[]): Promise<unknown> =>
    ready().then(() => callback.apply(self, args));
  modules.getRpcTargetRegistry<Server>().subscribe((server) => {
    const addHandler = server.addHandler.bind(server);
    // A proxy, because Nest chains the handlers of one event through a property of the callback.
    server.addHandler = (pattern, callback, ...others) =>
      addHandler(pattern, new Proxy(callback, { apply }), ...others);
  });
}

function track(prototype: object, name: string): UnderWay | [] {
  const handler: unknown = Object.getOwnPropertyDescriptor(prototype, name)!.value;
  if (typeof handler !== 'function' || metadata.getMetadata(PATTERN, handler) === undefined) return [];
  if (callsByHandler.has(handler)) return callsByHandler.get(handler)!;
  const calls = new UnderWay();
  const counting = new Proxy(handler, {
    apply(target, self, args) {
      const call: { excuse?: () => void } = {};
      const result: unknown = currentCall.run(call, () => Reflect.apply(target, self, args));
      if (!(result instanceof Promise)) return result;
      const awaited = new Promise((resolve) => {
        call.excuse = () => resolve(endsWithin(OWN_HANDLER_MS, result));
        result.then(resolve, resolve);
      });
      void calls.track(awaited);
      // Returns a new promise, so that a rejection which Nest ignores is still an unhandled rejection.
      return result.then();
    },
  });
  for (const key of metadata.getOwnMetadataKeys(handler))
    metadata.defineMetadata(key, metadata.getMetadata(key, handler), counting);
  Object.defineProperty(prototype, name, { value: counting });
  callsByHandler.set(counting, calls);
  return calls;
}
