import type { Router } from '@koa/router';
import { describe } from '../../engine/errors.js';
import type { Key } from '../../index.js';
import { Refusal } from './errors.js';
import { sendJson, sendPage } from './pages.js';
import { bodyOf, queryOf, targetOf } from './request.js';
import type { Service } from './service.js';

const COUNTER = '/counter{/:id}';
const AMOUNT = /^[ \t\r\n]*(?<whole>-?(0|[1-9]\d{0,99}))(?<rest>(\.\d+)?(e[-+]?\d+)?)[ \t\r\n]*$/i;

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

  router.get('/counters', async (ctx) => {
    const query = queryOf(ctx, ['prefix', 'after', 'limit']);
    const idOf = (key: Key): string => (key as string[])[counters.depth];
    using rows = db.range(counters.range({ prefix: query.prefix, gt: query.after }));
    await sendPage(ctx, query, {
      name: 'counters',
      rows,
      jsonOf: ([key, total]) => `{"id":${JSON.stringify(idOf(key))},"value":${totalAsJson(total)}}`,
      after: ([key]) => ({ after: idOf(key) }),
    });
  });
}

/** Past the safe range a double would round it, so there it has to be plain digits. */
function amountOf(body: string): number | bigint {
  const { whole, rest } = AMOUNT.exec(body)?.groups ?? {};
  if (whole !== undefined && Math.abs(Number(body)) <= Number.MAX_SAFE_INTEGER) return Number(body);
  if (rest === '') return BigInt(whole);
  throw new Refusal(
    400,
    `The body must be the number to add, past 2^53 as at most 100 plain digits, but is ${describe(body)}.`,
  );
}

function totalAsJson(total: unknown): string {
  if (typeof total === 'bigint' || Number.isFinite(total)) return `${total}`;
  throw new Refusal(409, `A program has put ${describe(total)} where a counter belongs. Delete that counter.`);
}
