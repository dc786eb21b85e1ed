import { host } from './host.js';

let given: Set<string> | undefined;

/** Warns of a mistake that released programs may contain, and that therefore must not throw. Once for each message. */
export function warnOnce(message: string): void {
  if (given?.has(message)) return;
  (given ??= new Set()).add(message);
  host.console.warn(`listener-support: ${message}`);
}
