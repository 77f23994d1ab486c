// Conditional requests. A revision is its resource's entity tag, and an absent document has none.

import type { Context } from 'koa';
import { Refusal } from './errors.js';

export function tag(ctx: Context, revision: number): void {
  ctx.set('ETag', `"${revision}"`);
}

export function isRead({ method }: Context): boolean {
  return method === 'GET' || method === 'HEAD';
}

/**
 * Throws unless `If-Match` and `If-None-Match` allow a write. The write must follow with no `await` between, so that
 * the two are one step.
 */
export function checkConditions(ctx: Context, revision: number | undefined): void {
  const ifMatch = ctx.headers['if-match'];
  if (ifMatch !== undefined && !matches(ifMatch, revision)) throw failed('If-Match', revision);
  if (!isRead(ctx) && isKnown(ctx, revision)) throw failed('If-None-Match', revision);
}

/** For a write to a counter, which always exists and has no revision. So only `If-Match: *` can hold. */
export function refuseConditions({ headers }: Context): void {
  if ((headers['if-match'] ?? '*') === '*' && headers['if-none-match'] !== '*') return;
  throw new Refusal(412, 'A counter has no revision, so a write to it takes no condition. Nothing was changed.');
}

/** Tags the answer to a read. Returns false, having answered 304, if the client has that revision already. */
export function needsBody(ctx: Context, revision: number): boolean {
  checkConditions(ctx, revision);
  tag(ctx, revision);
  if (!isKnown(ctx, revision)) return true;
  ctx.status = 304;
  return false;
}

/** Only `If-None-Match` takes a weak tag for the strong one. */
function isKnown(ctx: Context, revision: number | undefined): boolean {
  const header = ctx.headers['if-none-match'];
  return header !== undefined && matches(header.replaceAll('W/', ''), revision);
}

/** The quotes are easily lost in a shell, so they may be left out. */
function matches(header: string, revision: number | undefined): boolean {
  const accepted = ['*', `"${revision}"`, `${revision}`];
  return revision !== undefined && header.split(',').some((given) => accepted.includes(given.trim()));
}

function failed(header: string, revision: number | undefined): Refusal {
  const state = revision === undefined ? 'there is no such document' : `the revision is ${revision}`;
  return new Refusal(412, `${header} does not hold, because ${state}. Nothing was changed.`);
}
