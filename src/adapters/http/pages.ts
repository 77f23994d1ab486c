// Answers are put together as text, because a parsed document would not come out as it went in.

import type { Context } from 'koa';
import { integer } from '../../engine/util/checks.js';
import { numberIn, type Query } from './request.js';

const DEFAULT_LIMIT = 100;
const MAX_LIMIT = 1000;
/** A page ends early once its text is this long. */
const MAX_PAGE_LENGTH = 4 * 1024 * 1024;

interface Listing<T> {
  /** The field that holds the rows. */
  readonly name: string;
  /** The revision that the page shows, where there is one. */
  readonly revision?: number;
  readonly rows: AsyncIterable<T>;
  jsonOf(row: T): string;
  /** The parameters that go on after a row. */
  after(row: T): Query;
}

export function sendJson(ctx: Context, json: string): void {
  ctx.res.setHeader('Content-Type', 'application/json; charset=utf-8');
  ctx.body = json;
}

/** Sends `{ revision, [name]: rows, next }`, where `next` is the URL of the next page, or null. */
export async function sendPage<T>(ctx: Context, query: Query, listing: Listing<T>): Promise<void> {
  const limit = integer('limit', numberIn(query, 'limit'), 1, MAX_LIMIT) ?? DEFAULT_LIMIT;
  const texts: string[] = [];
  let length = 0;
  let last: T | undefined;
  let next: string | null = null;
  // Finding a few rows can take long, and other requests go on meanwhile.
  for await (const row of listing.rows) {
    if (texts.length === limit || length > MAX_PAGE_LENGTH) {
      const parameters = { ...query, ...listing.after(last as T) } as Record<string, string>;
      next = `/${listing.name}/?${new URLSearchParams(parameters)}`;
      break;
    }
    const text = listing.jsonOf(row);
    texts.push(text);
    length += text.length;
    last = row;
  }
  const revision = listing.revision === undefined ? '' : `"revision":${listing.revision},`;
  sendJson(ctx, `{${revision}"${listing.name}":[${texts.join(',')}],"next":${JSON.stringify(next)}}`);
}
