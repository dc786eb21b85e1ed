// The calls in which TypeORM opens a transaction and ends it by itself. On SQLite, nothing else tells those transactions
// from one that a test keeps open on the query runner.
import { AsyncLocalStorage } from 'node:async_hooks';

const METHODS = ['transaction', 'save', 'remove', 'softRemove', 'recover'];

/** The calls that are under way, for each data source's manager. */
const running = new WeakMap<object, Set<object>>();
/** The calls that the running code is part of, as their callback or as a subscriber. */
const around = /* @__PURE__ */ new AsyncLocalStorage<object[]>();

/** From now on, follows those calls. The data source and its repositories make them through its manager. */
export function followCallsOf(manager: object): void {
  if (running.has(manager)) return;
  const calls = new Set<object>();
  running.set(manager, calls);
  for (const name of METHODS) {
    const own: unknown = Object.getOwnPropertyDescriptor(manager, name)?.value;
    function followed(this: unknown, ...args: unknown[]): unknown {
      const call = {};
      const method = (own ?? Reflect.get(Object.getPrototypeOf(manager), name)) as (...args: unknown[]) => unknown;
      const result = around.run([...(around.getStore() ?? []), call], () => method.apply(this, args));
      if (!(result instanceof Promise)) return result;
      calls.add(call);
      return result.finally(() => calls.delete(call));
    }
    if (name in manager) Object.defineProperty(manager, name, { value: followed, writable: true, configurable: true });
  }
}

/** Whether such a call is under way that the running code is no part of. */
export function hasCallOfOthers(manager: object | undefined): boolean {
  const own = around.getStore() ?? [];
  return [...((manager && running.get(manager)) ?? [])].some((call) => !own.includes(call));
}
