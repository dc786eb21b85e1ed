import { className, warnOnce } from '../../core/extension.js';
import { classNamesOf, type DurableListener } from '../durable-listener.js';
import type { Codecs } from '../format/codecs.js';

/** A listener's class has not been externalized. */
export class NotExternalizedError extends TypeError {}

/** Refuses a listener that could not work in this process. Warns if the listener could miss events. */
export function checkListener(target: DurableListener, others: DurableListener[], codecs: Codecs): void {
  const { name, classes, listener, method } = target;
  const unknown = classes.find((each) => codecs.under([each]).length === 0);
  if (unknown) {
    throw new NotExternalizedError(
      `Neither ${className(unknown.prototype)} nor a subclass is externalized. Call externalize before addListener.`,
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
    warnOnce(
      `The name ${name} has two listeners in this process, and each event goes to only one. Give each a name of its own.`,
    );
  }
  for (const { prototype } of classes) {
    if (codecs.under(classes).some((codec) => codec.prototype === prototype)) continue;
    const type = className(prototype);
    warnOnce(
      `The name ${name} listens for ${type}, which is not externalized itself, so it misses any subclass that this process ` +
        `does not know. Externalize ${type} too, in every process: such events are then kept for it.`,
    );
  }
}
