import { HttpException, type ArgumentsHost } from '@nestjs/common';
import { ExceptionsHandler } from '@nestjs/core/exceptions/exceptions-handler.js';
import { ExternalExceptionsHandler } from '@nestjs/core/exceptions/external-exceptions-handler.js';
import { EventException } from '../core/index.js';
import { checkPrivateParts } from '../transaction/extension.js';

/** Nest's object that chooses the exception filter for a request's error. */
interface Handler {
  readonly filters?: { exceptionMetatypes?: unknown[] }[];
  next(error: unknown, host: ArgumentsHost): unknown;
}

let isInstalled = false;

/**
 * Over HTTP and in GraphQL, answers an `EventException` as its only error if that error is an `HttpException`. The
 * error is unwrapped where Nest chooses the filter. An interceptor would miss guards and middleware, and a filter of
 * this library would compete with the program's own filters. A filter that names `EventException` still gets the
 * `EventException`. In GraphQL, so does a filter that names `AggregateError`.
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
