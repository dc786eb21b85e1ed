import type { DeliveryInfo, ExtensionHost } from '../../application/extension.js';
import { className, isReference } from '../../core/base/describe.js';
import { refuse } from '../../core/check/index.js';
import { hears, invokeWith } from '../../core/delivery/invocation.js';
import { checkCloudEvent, dataOf } from '../format/cloud-event.js';
import { isUnder, type Codecs } from '../format/codecs.js';
import type { Job } from './boss.js';

/** A listener, with the prototype of the class that it listens for. */
export interface DurableListener {
  readonly name: string;
  readonly listener: object;
  readonly prototype: object;
}

/** Decodes a job and calls the listener. A failure goes to the `asyncExceptionHandler`, and is thrown again. */
export async function deliverJob(
  job: Job,
  { name, listener, prototype }: DurableListener,
  codecs: Codecs,
  context: ExtensionHost,
): Promise<void> {
  const stored = job.data;
  let event = stored;
  try {
    checkCloudEvent(stored);
    const codec = codecs.forType(stored.type);
    if (codec === undefined || !isUnder(codec, prototype)) {
      throw new Error(
        `This process knows no event type ${stored.type} under ${className(prototype)}. Externalize it, and resubmit the event if it has run out of retries. If the name now listens for another class, retire it and add it again.`,
      );
    }
    event = await codec.decode(dataOf(stored));
    // An object that has lost its method must not use the event up.
    checkDurableListener(listener);
    const info: DeliveryInfo = { id: stored.id, attempt: job.retryCount + 1, signal: job.signal };
    const call = { name, listener, event, async: true, phase: undefined, delivery: info };
    await context.intercept(call, () => invokeWith(listener, 'onApplicationEvent', [event, info]));
  } catch (error) {
    await context.report(error, { listener, event }, `${name} on ${className(prototype)}`);
    throw error;
  }
}

/** Refuses what could not be called. */
export function checkDurableListener(listener: unknown): asserts listener is object {
  if (!isReference(listener) || !hears(listener, 'onApplicationEvent'))
    refuse('a function, or an object with onApplicationEvent', listener);
}
