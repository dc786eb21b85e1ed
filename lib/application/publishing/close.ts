import { host } from '../../core/base/host.js';
import { EventException } from '../../core/errors/event-exception.js';
import { FAIL_FAST } from '../../core/errors/exception-handler.js';
import { throwAny } from '../../core/errors/throw-collected.js';
import type { ApplicationEvent } from '../application-event.js';
import { onIdle, type ContextState } from './context-state.js';
import { multicast } from './multicast.js';

/** A longer delay makes a timer fire at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

/** Publishes the closing event, waits until the context is idle or the time is up, and closes it in every case. */
export async function close(context: ContextState, event: ApplicationEvent, timeout: number): Promise<void> {
  if (context.closing) return context.closing;
  const failures: unknown[] = [];
  let timer: unknown;
  let finish!: () => void;
  context.closing = new Promise((resolve) => {
    finish = () => {
      host.clearTimeout(timer);
      context.closed = true;
      context.subscribers.clear();
      resolve();
    };
  });

  const takeLate = (error: unknown): boolean => {
    if (!context.closed) failures.push(context.handler === FAIL_FAST ? error : new EventException([error]));
    return !context.closed;
  };
  try {
    multicast(context, event, { takeLate, exemptFromMaxPending: true });
  } catch (error) {
    failures.push(error);
  }

  try {
    onIdle(context, finish);
    if (!context.closed && timeout !== Infinity) {
      const giveUp = (): void => {
        const message =
          `The ApplicationContext closed with listeners still running after ${timeout} ms. ` +
          'Raise the timeout of close(), or make them end sooner.';
        failures.push(Object.assign(new Error(message), { name: 'TimeoutError' }));
        finish();
      };
      timer = host.setTimeout(giveUp, Math.min(timeout, LONGEST_TIMER));
    }
  } catch (error) {
    // A stack overflow. After an await there is room to close all the same.
    await undefined;
    failures.push(error);
    finish();
  }

  await context.closing;
  throwAny(failures);
}
