import { HttpException } from '@nestjs/common';
import { ExceptionsHandler } from '@nestjs/core/exceptions/exceptions-handler.js';
import { EventException } from '../core/index.js';
import { checkPrivateParts } from '../transaction/extension.js';

let isInstalled = false;

/**
 * Has an `EventException` whose only error is an `HttpException` answered as that one. It is unwrapped where Nest chooses
 * the filter: an interceptor would miss guards and middleware, and a filter of ours would compete with the program's own.
 * A filter that names `EventException` still gets it.
 */
export function unwrapHttpErrors(): void {
  if (isInstalled) return;
  isInstalled = true;
  const { prototype } = ExceptionsHandler;
  const { next } = prototype;
  checkPrivateParts('Nest', 'exceptionsHandler', prototype);
  prototype.next = function (error, host) {
    const only: unknown = error instanceof EventException && error.errors.length === 1 ? error.cause : undefined;
    const { filters = [] } = this as unknown as { filters?: { exceptionMetatypes?: unknown[] }[] };
    const isCaughtByName = filters.some(({ exceptionMetatypes }) => exceptionMetatypes?.includes(EventException));
    return next.call(this, only instanceof HttpException && !isCaughtByName ? only : error, host);
  };
}
