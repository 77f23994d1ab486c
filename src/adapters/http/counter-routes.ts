import type { Router } from '@koa/router';
import { describe } from '../../engine/errors.js';
import type { Key } from '../../index.js';
import { Refusal } from './errors.js';
import { sendJson, sendPage } from './pages.js';
import { bodyOf, queryOf, targetOf } from './request.js';
import type { Service } from './service.js';

const COUNTER = '/counter{/:id}';
const JSON_NUMBER = /^-?(0|[1-9]\d*)(?<rest>(\.\d+)?(e[-+]?\d+)?)$/i;
/** So small that no number of additions takes a total out of the range of doubles. */
const MAX_AMOUNT = 1e100;

/** Counters have no revisions: adding to one is a bare delta, which reads nothing. */
export function counterRoutes(router: Router, { db, counters, maxBodyBytes }: Service): void {
  if (db.operator !== 'add') {
    router.all([COUNTER, '/counters'], () => {
      throw new Refusal(409, "Counters need a store with the operator 'add', and this one has another.");
    });
    return;
  }

  router.post(COUNTER, async (ctx) => {
    const { id } = targetOf(ctx);
    await db.delta(counters.key(id), amountOf(await bodyOf(ctx, maxBodyBytes)));
    ctx.status = 204;
  });

  router.get(COUNTER, (ctx) => {
    sendJson(ctx, totalAsJson(db.get(counters.key(targetOf(ctx).id)) ?? 0));
  });

  router.delete(COUNTER, async (ctx) => {
    await db.delete(counters.key(targetOf(ctx).id));
    ctx.status = 204;
  });

  router.get('/counters', (ctx) => {
    const query = queryOf(ctx, ['prefix', 'after', 'limit']);
    const idOf = (key: Key): string => (key as string[])[counters.depth];
    using rows = db.range(counters.range({ prefix: query.prefix, gt: query.after }));
    sendPage(ctx, query, {
      name: 'counters',
      rows,
      jsonOf: ([key, total]) => `{"id":${JSON.stringify(idOf(key))},"value":${totalAsJson(total)}}`,
      after: ([key]) => ({ after: idOf(key) }),
    });
  });
}

function amountOf(body: string): number | bigint {
  const text = body.trim();
  const amount = Number(text);
  const match = JSON_NUMBER.exec(text);
  if (match === null || Math.abs(amount) >= MAX_AMOUNT) {
    throw new Refusal(400, `The body must be the number to add, of at most 100 digits, but is ${describe(body)}.`);
  }
  return match.groups?.rest === '' && !Number.isSafeInteger(amount) ? BigInt(text) : amount;
}

function totalAsJson(total: unknown): string {
  if (typeof total === 'bigint' || Number.isFinite(total)) return `${total}`;
  throw new Refusal(409, `A program has put ${describe(total)} where a counter belongs. Delete that counter.`);
}
