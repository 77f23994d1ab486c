// Conditional requests. A revision is its resource's entity tag, and an absent document has none.

import type { Context } from 'koa';
import { Refusal } from './errors.js';

/** For what always exists and has no revision, such as a counter. Only `*` matches that. */
export const UNTAGGED = 'untagged';

type State = number | typeof UNTAGGED | undefined;

/** A comma within quotes is a part of its tag. */
const LIST_MEMBER = /(?:"[^"]*"|[^,])+/g;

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
export function checkConditions(ctx: Context, revision: State): void {
  const ifMatch = ctx.headers['if-match'];
  if (ifMatch !== undefined && !matches(ifMatch, revision)) throw failed('If-Match', revision);
  if (!isRead(ctx) && isKnown(ctx, revision)) throw failed('If-None-Match', revision);
}

/** Tags the answer to a read. Returns false, having answered 304, if the client has that revision already. */
export function needsBody(ctx: Context, revision: NonNullable<State>): boolean {
  checkConditions(ctx, revision);
  if (revision !== UNTAGGED) tag(ctx, revision);
  if (!isKnown(ctx, revision)) return true;
  ctx.status = 304;
  return false;
}

/** Only `If-None-Match` takes a weak tag for the strong one. */
function isKnown(ctx: Context, revision: State): boolean {
  const header = ctx.headers['if-none-match'];
  return header !== undefined && matches(header.replaceAll('W/', ''), revision);
}

/** The quotes are easily lost in a shell, so they may be left out. */
function matches(header: string, revision: State): boolean {
  if (revision === undefined) return false;
  const accepted = revision === UNTAGGED ? ['*'] : ['*', `"${revision}"`, `${revision}`];
  return (header.match(LIST_MEMBER) ?? []).some((given) => accepted.includes(given.trim()));
}

function failed(header: string, revision: State): Refusal {
  let state = `the revision is ${revision}`;
  if (revision === undefined) state = 'there is no such document';
  if (revision === UNTAGGED) state = 'this always exists, and has no revision';
  return new Refusal(412, `${header} does not hold, because ${state}. Nothing was changed.`);
}
