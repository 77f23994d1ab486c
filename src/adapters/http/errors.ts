import { once } from 'node:events';
import { type IncomingMessage, STATUS_CODES } from 'node:http';
import type { Middleware } from 'koa';
import { type ErrorCode, hasCode, messageOf, RunfoldError } from '../../engine/util/errors.js';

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
  RUNFOLD_ABORTED: 503,
};

const UNREAD: Partial<Record<string, [status: number, message: string]>> = {
  HPE_INVALID_URL: [400, 'The URL is malformed. Spaces and characters outside ASCII must be percent-encoded.'],
  HPE_HEADER_OVERFLOW: [431, 'The URL and the headers are too long.'],
  ERR_HTTP_REQUEST_TIMEOUT: [408, 'The request took too long to arrive.'],
};

/** How long the answer to a refused request waits for the rest of its body, where it has to. */
const DISCARD_MS = 2000;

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
      // Closing on a client that is still sending would lose it the answer.
      ctx.req.resume();
      if (!ctx.res.shouldKeepAlive) await endOf(ctx.req);
      // The store closes after the last connection, so this request's client had left.
      if (hasCode(error, 'RUNFOLD_CLOSED')) return;
      // A disk that has failed fails every request alike.
      if (error instanceof Refusal || ctx.status < 500 || messageOf(error) === reported) return;
      reported = messageOf(error);
      onError(error);
    }
  };
}

/** The whole answer to a request that Node could not read, and that so never reaches a route. */
export function answerToUnread(error: NodeJS.ErrnoException): string {
  const [status, message] = UNREAD[error.code ?? ''] ?? [400, `The request is not HTTP: ${error.message}.`];
  return bareAnswer(status, message);
}

export function bareAnswer(status: number, message: string): string {
  const body = JSON.stringify({ error: message });
  const headers = `Date: ${new Date().toUTCString()}\r\nConnection: close\r\nContent-Type: application/json\r\nContent-Length: ${Buffer.byteLength(body)}`;
  return `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${headers}\r\n\r\n${body}`;
}

async function endOf(request: IncomingMessage): Promise<void> {
  if (request.complete || request.destroyed) return;
  await once(request, 'end', { signal: AbortSignal.timeout(DISCARD_MS) }).catch(() => {});
}
