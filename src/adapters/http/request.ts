// Reads ids, parameters and bodies. Nothing that is malformed is guessed at.

import { isUtf8 } from 'node:buffer';
import type { RouterContext } from '@koa/router';
import type { Context } from 'koa';
import getRawBody from 'raw-body';
import { describe } from '../../engine/util/errors.js';
import { checkId } from '../../models/documents/layout.js';
import { Refusal } from './errors.js';

export type Query = Partial<Record<string, string>>;

const JSON_TYPE = /^application\/json\s*(;\s*charset="?utf-?8"?\s*)?;?$/i;

/** Refuses a parameter that is not `known`, so that a misspelt one is never ignored. */
export function queryOf(ctx: Context, known: readonly string[]): Query {
  const query: Query = {};
  if (ctx.querystring === '') return query;
  // `URLSearchParams` would put U+FFFD for what is malformed, and so give two ids one name.
  decode(ctx.querystring);
  for (const [name, value] of new URLSearchParams(ctx.querystring)) {
    if (!known.includes(name)) {
      throw new Refusal(400, `There is no parameter ${describe(name)} here. It takes ${known.join(', ') || 'none'}.`);
    }
    if (name in query) throw new Refusal(400, `The parameter ${name} is given twice.`);
    query[name] = value;
  }
  return query;
}

export function numberIn(query: Query, name: string): number | undefined {
  const text = query[name];
  if (text === undefined) return undefined;
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new Refusal(400, `The parameter ${name} must be a whole number, but is ${describe(text)}.`);
}

/** The id in the path or in `?id=`, and the other parameters. */
export function targetOf(ctx: RouterContext, known: readonly string[] = []): { id: string; query: Query } {
  const inPath = ctx.captures?.[0];
  const query = queryOf(ctx, inPath === undefined ? ['id', ...known] : known);
  const id = inPath === undefined ? query.id : decode(inPath);
  if (id === undefined) throw new Refusal(400, 'The id is missing. Put it in the path, or give it as ?id=.');
  return { id: checkId(id), query };
}

/** Clients resolve `.` and `..` in a path however they are escaped, so those two go in the query. */
export function locationOf(id: string): string {
  return id === '.' || id === '..' ? `/document/?id=${id}` : `/document/${encodeURIComponent(id)}/`;
}

/** The body as text, which is yet to be parsed. A page cannot send this content type without the server's consent. */
export async function bodyOf(ctx: Context, maxBytes: number): Promise<string> {
  const { 'content-type': type = '', 'content-encoding': encoding = 'identity' } = ctx.headers;
  if (!JSON_TYPE.test(type)) {
    throw new Refusal(415, `Content-Type must be application/json, in UTF-8, but is ${describe(type)}.`);
  }
  if (!/^(identity)?$/i.test(encoding)) {
    ctx.set('Accept-Encoding', 'identity');
    throw new Refusal(415, 'A body cannot have a Content-Encoding. Send it as it is.');
  }
  const bytes = await bytesOf(ctx, maxBytes);
  if (!isUtf8(bytes)) throw new Refusal(400, 'The body is not UTF-8, which JSON has to be.');
  return bytes.toString();
}

/** For a delete, which its sender may think that a body narrows. Some clients send an empty one by themselves. */
export async function refuseBody(ctx: Context, maxBytes: number): Promise<void> {
  if (!ctx.request.length && ctx.headers['transfer-encoding'] === undefined) return;
  if (['', '{}', 'null', '""'].includes((await bytesOf(ctx, maxBytes)).toString().trim())) return;
  throw new Refusal(400, 'A DELETE takes no body. Name the id in the path, and a revision in If-Match.');
}

async function bytesOf(ctx: Context, maxBytes: number): Promise<Buffer> {
  try {
    return await getRawBody(ctx.req, { limit: maxBytes, length: ctx.headers['content-length'] });
  } catch (error) {
    if ((error as getRawBody.RawBodyError).status !== 413) throw new Refusal(400, 'The body was cut short.');
    throw new Refusal(413, `The body is larger than the limit of ${maxBytes} bytes, which --max-body sets.`);
  }
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw new Refusal(400, `${describe(text)} in the URL is not percent-encoded UTF-8. Write a percent sign as %25.`);
  }
}
