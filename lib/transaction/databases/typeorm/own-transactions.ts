// Tracks the calls, such as `save`, in which TypeORM opens and ends a transaction by itself. On SQLite, nothing else
// distinguishes such a transaction from one that a test keeps open on the query runner.
import { AsyncLocalStorage } from 'node:async_hooks';
import { wrapMethods } from './wrap-method.js';

/** An `EntityManager`. Before TypeORM 1, its data source is called `connection`. */
export interface Manager {
  readonly dataSource?: object;
  readonly connection?: object;
}

const METHODS = ['transaction', 'save', 'remove', 'softRemove', 'recover'];

/** The calls that are under way, for each data source. */
const running = new WeakMap<object, Set<object>>();
/** The calls that the running code is part of, as their callback or as a subscriber. */
const around = /* @__PURE__ */ new AsyncLocalStorage<object[]>();

/** Starts tracking the calls of `METHODS`. The data source and its repositories make them all through a manager. */
export function followCallsOf(source: object, manager: Manager): void {
  if (!running.has(source)) running.set(source, new Set());
  wrapMethods(manager, METHODS, (caller, make) => {
    const calls = running.get(caller.dataSource ?? caller.connection!);
    if (calls === undefined) return make();
    const call = {};
    const result = around.run([...(around.getStore() ?? []), call], make);
    if (!(result instanceof Promise)) return result;
    calls.add(call);
    return result.finally(() => calls.delete(call));
  });
}

/** Whether a tracked call is under way, other than the calls that the running code is part of. */
export function hasCallOfOthers(source: object): boolean {
  const own = around.getStore() ?? [];
  return [...(running.get(source) ?? [])].some((call) => !own.includes(call));
}
