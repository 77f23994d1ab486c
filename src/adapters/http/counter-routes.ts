import type { Router } from '@koa/router';
import { describe, hasCode, messageOf } from '../../engine/util/errors.js';
import type { Key, Reader } from '../../index.js';
import { checkJson, partsOf } from '../../models/documents/json.js';
import { checkId } from '../../models/documents/layout.js';
import { Stream } from '../../models/stream.js';
import { checkConditions, needsBody, UNTAGGED } from './conditions.js';
import { Refusal } from './errors.js';
import { sendJson, sendPage } from './pages.js';
import { bodyOf, queryOf, refuseBody, targetOf } from './request.js';
import type { Service } from './service.js';

const COUNTER = '/counter{/:id}';
const AMOUNT = /^[ \t\r\n]*(?<whole>-?(0|[1-9]\d{0,99}))(?<rest>(\.\d+)?(e[-+]?\d+)?)[ \t\r\n]*$/i;

/** Counters have no revisions: adding to one is a bare delta, which reads nothing. */
export function counterRoutes(router: Router, { db, counters, writes, maxBodyBytes }: Service): void {
  if (counters === undefined) {
    router.all([COUNTER, '/counters'], () => {
      throw new Refusal(409, "Counters need a store with the operator 'add', and this one has another.");
    });
    return;
  }

  router.post(COUNTER, async (ctx) => {
    const { id } = targetOf(ctx);
    const body = await bodyOf(ctx, maxBodyBytes);
    await writes.once(ctx, body, (commit) => {
      checkConditions(ctx, UNTAGGED);
      return commit(db.batch().delta(counters.key(id), amountOf(body, 'The body')), { status: 204 });
    });
  });

  router.post('/counters', async (ctx) => {
    queryOf(ctx, []);
    const body = await bodyOf(ctx, maxBodyBytes);
    await writes.once(ctx, body, (commit) => {
      checkConditions(ctx, UNTAGGED);
      const batch = db.batch();
      for (const [id, amount] of incrementsOf(body)) batch.delta(counters.key(id), amount);
      return commit(batch, { status: 204 });
    });
  });

  router.get(COUNTER, (ctx) => {
    const total = totalAsJson(db.get(counters.key(targetOf(ctx).id)) ?? 0);
    if (needsBody(ctx, UNTAGGED)) sendJson(ctx, total);
  });

  router.delete(COUNTER, async (ctx) => {
    const { id } = targetOf(ctx);
    await refuseBody(ctx, maxBodyBytes);
    await writes.once(ctx, '', (commit) => {
      checkConditions(ctx, UNTAGGED);
      return commit(db.batch().delete(counters.key(id)), { status: 204 });
    });
  });

  router.get('/counters', async (ctx) => {
    const query = queryOf(ctx, ['prefix', 'after', 'limit']);
    if (!needsBody(ctx, UNTAGGED)) return;
    // Keys cannot fail as a value can. Those that a program has made of anything but one text are no counters.
    using snapshot = db.snapshot();
    const keys = snapshot.keys(counters.range({ prefix: query.prefix ?? '', gt: query.after }));
    using rows = Stream.mapping(keys, (key) => {
      const [id, more] = (key as Key[]).slice(counters.depth);
      return more === undefined ? (id as string) : undefined;
    });
    await sendPage(ctx, query, {
      name: 'counters',
      rows,
      jsonOf: (id) => `{"id":${JSON.stringify(id)},${valueFields(snapshot, counters.key(id))}}`,
      after: (id) => ({ after: id }),
    });
  });
}

/** A counter that holds no number is listed with the reason, so that it hides no other and can be found. */
function valueFields(reader: Reader, key: Key): string {
  try {
    return `"value":${totalAsJson(reader.get(key))}`;
  } catch (error) {
    if (!(error instanceof Refusal) && !hasCode(error, 'RUNFOLD_DELTA_MISMATCH')) throw error;
    return `"value":null,"error":${JSON.stringify(messageOf(error))}`;
  }
}

/** Read from the text, because parsing would round large amounts, and keep only the last of an id that comes twice. */
function* incrementsOf(body: string): Generator<[id: string, amount: number | bigint]> {
  if (!checkJson(body).trimStart().startsWith('{')) {
    throw new Refusal(
      400,
      `The body must be an object of ids and amounts, such as {"visits": 1}, but is ${describe(body)}.`,
    );
  }
  const parts = partsOf(body);
  for (let index = 0; index < parts.length; index += 2) {
    const id = checkId(JSON.parse(parts[index]));
    yield [id, amountOf(parts[index + 1], `The amount for ${describe(id)}`)];
  }
}

/** Past the safe range a double would round it, so there it has to be plain digits. */
function amountOf(json: string, what: string): number | bigint {
  const { whole, rest } = AMOUNT.exec(json)?.groups ?? {};
  if (whole !== undefined && Math.abs(Number(json)) <= Number.MAX_SAFE_INTEGER) return Number(json);
  if (rest === '') return BigInt(whole);
  throw new Refusal(
    400,
    `${what} must be the number to add, past 2^53 as at most 100 plain digits, but is ${describe(json)}.`,
  );
}

function totalAsJson(total: unknown): string {
  if (typeof total === 'bigint' || Number.isFinite(total)) return `${total}`;
  throw new Refusal(409, `A program has put ${describe(total)} where a counter belongs. Delete that counter.`);
}
