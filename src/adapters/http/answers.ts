import type { Context } from 'koa';
import { tag } from './conditions.js';
import { sendJson } from './pages.js';
import { locationOf } from './request.js';

/** All that the answer to a write is made from. It is stored for repeats, and the text of one could outgrow a receipt. */
export interface Answer {
  readonly status: 200 | 201 | 204;
  readonly revision?: number;
  /** The document that was written. */
  readonly id?: string;
}

export function sendAnswer(ctx: Context, { status, revision, id }: Answer): void {
  ctx.status = status;
  if (status === 201) ctx.set('Location', locationOf(id as string));
  if (revision !== undefined) tag(ctx, revision);
  if (status !== 204) sendJson(ctx, JSON.stringify({ id, revision }));
}
