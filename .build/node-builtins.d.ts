// All that /transaction and /durable use of Node. The build has no other types of Node, so that none slips into the rest.

declare module 'node:async_hooks' {
  export class AsyncLocalStorage<T> {
    getStore(): T | undefined;
    run<R>(store: T, action: () => R): R;
    disable(): void;
  }
  export class AsyncResource {
    constructor(type: string);
    runInAsyncScope<R>(action: () => R): R;
  }
}

declare module 'node:buffer' {
  export const Buffer: {
    byteLength(text: string): number;
    from(text: string, encoding?: 'base64'): { toString(encoding?: 'base64'): string };
  };
}

declare module 'node:crypto' {
  export function randomUUID(): string;
}

// Its own declarations would bring in the types of Node.
declare module 'pg-boss' {}

declare module 'node:net' {
  export class Socket {
    once(event: 'close', listener: () => void): this;
    destroy(): this;
  }
}
