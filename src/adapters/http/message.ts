// What RFC 9112 leaves to a server once Node has parsed a request: its target, its host and its framing.

import type { Context, Next } from 'koa';
import { describe } from '../../engine/util/errors.js';
import { Refusal } from './errors.js';

const ABSOLUTE_TARGET = /^http:\/\/(?<authority>[^/?#]+)\/?(?<rest>.*)$/i;
const AUTHORITY = /^([\w.~!$&'()*+,;=%-]*|\[[\w:.%-]+\])(:\d*)?$/;

/** The host that a request is for. That of an absolute target takes the place of `Host`. */
export function authorityOf({ originalUrl, headers }: Context): string {
  return ABSOLUTE_TARGET.exec(originalUrl)?.groups?.authority ?? headers.host ?? '';
}

export function checkMessage(ctx: Context, next: Next): Promise<void> {
  checkHosts(ctx);
  const { expect, 'transfer-encoding': coding = 'chunked' } = ctx.headers;
  // Node undoes only the chunks, and would pass the rest off as the body.
  if (coding.toLowerCase() !== 'chunked') throw new Refusal(501, 'The only Transfer-Encoding here is chunked.');
  if (expect !== undefined && !/\b100-continue\b/i.test(expect))
    throw new Refusal(417, 'Expect takes only 100-continue.');
  if (ctx.method === 'PUT' && ctx.headers['content-range'] !== undefined) {
    throw new Refusal(400, 'A PUT replaces the whole, so it takes no Content-Range. Nothing was changed.');
  }
  return next();
}

function checkHosts(ctx: Context): void {
  const { rawHeaders, httpVersion } = ctx.req;
  const count = rawHeaders.filter((text, index) => index % 2 === 0 && text.toLowerCase() === 'host').length;
  if (count > 1 || (count === 0 && httpVersion !== '1.0')) throw new Refusal(400, 'A request needs one Host header.');
  for (const host of [ctx.headers.host ?? '', authorityOf(ctx)]) {
    if (!AUTHORITY.test(host))
      throw new Refusal(400, 'Host, and the host in a URL, must be a name or an address, with or without a port.');
  }
}

/** Leaves a plain path and query. Koa reads anything else with a parser that rewrites some of it, and throws on more. */
export async function checkTarget(ctx: Context, next: Next): Promise<void> {
  const rest = ABSOLUTE_TARGET.exec(ctx.url)?.groups?.rest;
  if (rest !== undefined) ctx.url = `/${rest}`;
  if (ctx.url.startsWith('/') && !ctx.url.includes('#')) return next();
  // This asks only whether the server is there.
  if (ctx.url === '*' && ctx.method === 'OPTIONS') ctx.status = 204;
  else
    throw new Refusal(
      400,
      `${describe(ctx.url)} is not a path. It must begin with a slash or http://, and have # as %23.`,
    );
}
