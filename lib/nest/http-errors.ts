import { HttpException, type ArgumentsHost } from '@nestjs/common';
import { ExceptionsHandler } from '@nestjs/core/exceptions/exceptions-handler.js';
import { ExternalExceptionsHandler } from '@nestjs/core/exceptions/external-exceptions-handler.js';
import { EventException } from '../core/index.js';
import { checkPrivateParts } from '../transaction/extension.js';

/** What chooses the filter for a request's error. */
interface Handler {
  readonly filters?: { exceptionMetatypes?: unknown[] }[];
  next(error: unknown, host: ArgumentsHost): unknown;
}

let isInstalled = false;

/**
 * Has an `EventException` whose only error is an `HttpException` answered as that one, over HTTP and in GraphQL. It is
 * unwrapped where Nest chooses the filter: an interceptor would miss guards and middleware, and a filter of ours would compete
 * with the program's own. A filter that names `EventException` still gets it, as in GraphQL does one that names `AggregateError`.
 */
export function unwrapHttpErrors(): void {
  if (isInstalled) return;
  isInstalled = true;
  unwrapIn(ExceptionsHandler.prototype, () => true, [EventException]);
  unwrapIn(ExternalExceptionsHandler.prototype, (host) => host.getType<string>() === 'graphql', [
    EventException,
    AggregateError,
  ]);
}

function unwrapIn(prototype: object, isRequest: (host: ArgumentsHost) => boolean, names: unknown[]): void {
  checkPrivateParts('Nest', 'exceptionsHandler', prototype);
  const { next } = prototype as Handler;
  (prototype as Handler).next = function (error, host) {
    const only: unknown = error instanceof EventException && error.errors.length === 1 ? error.cause : undefined;
    const isCaughtByName = this.filters?.some(({ exceptionMetatypes }) =>
      exceptionMetatypes?.some((each) => names.includes(each)),
    );
    return next.call(this, only instanceof HttpException && !isCaughtByName && isRequest(host) ? only : error, host);
  };
}
