import { className } from '../../base/index.js';
import { classNamesOf, type DurableListener } from '../durable-listener.js';
import type { Codecs } from '../format/codecs.js';

/** A listener's class has not been externalized. */
export class NotExternalizedError extends TypeError {}

/** Refuses a listener that would miss events, or take another listener's. */
export function checkListener(target: DurableListener, others: DurableListener[], codecs: Codecs): void {
  const { name, classes, listener, method } = target;
  for (const each of classes) {
    const under = codecs.under([each]);
    if (under.some((codec) => codec.prototype === each.prototype)) continue;
    const type = className(each.prototype);
    throw new NotExternalizedError(
      under.length === 0
        ? `Neither ${type} nor a subclass is externalized. Call externalize before addListener.`
        : `The name ${name} listens for ${type}, which is not externalized itself, so it would miss any subclass that this ` +
            `process does not know. Externalize ${type} too, in every process, or listen for an array of its subclasses.`,
    );
  }
  for (const other of others.filter((each) => each.name === name)) {
    const [own, its] = [classes, other.classes].map((each) => new Set(each.map(({ prototype }) => prototype)));
    if (own!.size !== its!.size || [...own!].some((prototype) => !its!.has(prototype))) {
      throw new TypeError(
        `The name ${name} already listens for ${classNamesOf(other)}. Give each class a name of its own, or one listener an array of classes.`,
      );
    }
    if (other.listener === listener && other.method === method) continue;
    throw new TypeError(
      `The name ${name} already has a listener in this process, and each event would go to only one. Give each listener a ` +
        'name of its own. For calls in parallel, use the option concurrency.',
    );
  }
}
