import type { Middleware } from 'koa';
import { type ErrorCode, messageOf, RunfoldError } from '../../engine/errors.js';

/** A request that is refused for a reason of HTTP's own. */
export class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

const STATUSES: { [code in ErrorCode]?: number } = {
  RUNFOLD_INVALID_KEY: 400,
  RUNFOLD_INVALID_VALUE: 400,
  RUNFOLD_INVALID_OPTION: 400,
  RUNFOLD_DELTA_MISMATCH: 409,
  RUNFOLD_COMPACTED: 410,
  RUNFOLD_TOO_LARGE: 413,
  RUNFOLD_IO: 503,
  RUNFOLD_CLOSED: 503,
};

function statusOf(error: unknown): number {
  if (error instanceof Refusal) return error.status;
  return (error instanceof RunfoldError ? STATUSES[error.code] : undefined) ?? 500;
}

/** Answers every failure with `{ "error": message }`. Those that are not the client's fault go to `onError` too. */
export function answerErrors(onError: (error: unknown) => void): Middleware {
  let reported: string | undefined;
  return async (ctx, next) => {
    try {
      await next();
    } catch (error) {
      const isKnown = error instanceof Refusal || error instanceof RunfoldError;
      ctx.status = statusOf(error);
      ctx.remove('ETag');
      ctx.body = { error: isKnown ? error.message : 'The server failed. Its own error output says why.' };
      // A disk that has failed fails every request alike.
      if (ctx.status < 500 || messageOf(error) === reported) return;
      reported = messageOf(error);
      onError(error);
    }
  };
}
