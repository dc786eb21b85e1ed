// All that the library asks of its host. Declared here, so that lib compiles without the types of Node or the DOM.

interface AsyncResource {
  runInAsyncScope<R>(action: () => R): R;
}

interface Host {
  console: { error(...data: unknown[]): void; warn(...data: unknown[]): void };
  setTimeout(callback: () => void, milliseconds: number): unknown;
  clearTimeout(timer: unknown): void;
  process?: {
    readonly env?: { readonly NODE_ENV?: string };
    nextTick?(callback: () => void): void;
    getBuiltinModule?(name: 'async_hooks'): { AsyncResource: new (type: string) => AsyncResource };
  };
  setImmediate?(callback: () => void): unknown;
}

/** The global object. Its members are read at each use, so spies and fake timers take effect. */
export const host = globalThis as unknown as Host;

/** Binds an action to the current async context, if the host offers `async_hooks` without an import. */
export function inThisAsyncContext<R>(action: () => R): () => R {
  const hooks = host.process?.getBuiltinModule?.('async_hooks');
  if (hooks === undefined) return action;
  const resource = new hooks.AsyncResource('ApplicationEvent');
  return () => resource.runInAsyncScope(action);
}
