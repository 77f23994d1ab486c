// Who may talk to the server.

import { createHash, timingSafeEqual } from 'node:crypto';
import { BlockList, isIP } from 'node:net';
import type { Context, Middleware } from 'koa';
import { describe, invalidOption, RunfoldError } from '../../engine/util/errors.js';
import { Refusal } from './errors.js';
import { authorityOf } from './message.js';

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

/** Names under which only this machine is reached. No other name counts: its owner can point it anywhere. */
const LOOPBACK_HOST = /^(localhost|127(\.\d{1,3}){3}|\[::1\])(:\d+)?$/i;

/** The address to listen on. Throws if others could reach it and there is no token. */
export function checkAccess(host: string, token: string | undefined): string {
  const address = host === 'localhost' ? '127.0.0.1' : host;
  const family = isIP(address);
  if (family === 0) throw invalidOption('The host', 'an IP address or localhost', host);
  if (token !== undefined && !/^[!-~]+$/.test(token)) {
    const message = 'RUNFOLD_TOKEN is empty, or holds a space or a character outside ASCII. Choose another.';
    throw new RunfoldError('RUNFOLD_INVALID_OPTION', message);
  }
  if (token !== undefined || LOOPBACK.check(address, family === 6 ? 'ipv6' : 'ipv4')) return address;
  const message = `Other machines could reach ${address}, so a token is needed. Put a long random secret in RUNFOLD_TOKEN.`;
  throw new RunfoldError('RUNFOLD_INVALID_OPTION', message);
}

export function guard(token: string | undefined): Middleware {
  const tokenDigest = token === undefined ? undefined : digest(token);
  return (ctx, next) => {
    ctx.res.setHeader('X-Content-Type-Options', 'nosniff');
    ctx.res.setHeader('Cross-Origin-Resource-Policy', 'same-origin');
    // Or else a proxy may guess how long an answer stays true.
    ctx.res.setHeader('Cache-Control', 'no-cache');
    refusePages(ctx);
    if (tokenDigest === undefined) checkHost(ctx);
    else checkToken(ctx, tokenDigest);
    return next();
  };
}

/** A browser says where a request comes from, and a page cannot change what it says. */
function refusePages(ctx: Context): void {
  const { origin, 'sec-fetch-site': site } = ctx.headers;
  const isOwn =
    (origin === undefined || origin === `http://${authorityOf(ctx)}`) && site !== 'cross-site' && site !== 'same-site';
  if (!isOwn) throw new Refusal(403, 'Requests from web pages are refused. Call this server from a program.');
}

/** A page whose own name has been pointed at this machine is of the same origin, but sends that name. */
function checkHost(ctx: Context): void {
  const host = [ctx.headers.host ?? '', authorityOf(ctx)].find((name) => !LOOPBACK_HOST.test(name));
  if (host === undefined) return;
  throw new Refusal(403, `Without a token, Host must be localhost or a loopback address, but is ${describe(host)}.`);
}

function checkToken(ctx: Context, tokenDigest: Buffer): void {
  const given = /^Bearer +(.*)$/i.exec(ctx.headers.authorization ?? '')?.[1] ?? '';
  // Digests are of one length, so the time taken says nothing of the token's length either.
  if (timingSafeEqual(digest(given), tokenDigest)) return;
  ctx.set('WWW-Authenticate', 'Bearer');
  throw new Refusal(401, 'The token is missing or wrong. Send it as "Authorization: Bearer TOKEN".');
}

function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
