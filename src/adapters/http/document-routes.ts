import { randomUUID } from 'node:crypto';
import type { Router } from '@koa/router';
import type { Context } from 'koa';
import { describe } from '../../engine/util/errors.js';
import { checkConditions, needsBody, tag } from './conditions.js';
import { Refusal } from './errors.js';
import { sendJson } from './pages.js';
import { bodyOf, locationOf, numberIn, queryOf, refuseBody, targetOf } from './request.js';
import type { Service } from './service.js';

const DOCUMENT = '/document{/:id}';

/** One document at a time. */
export function documentRoutes(router: Router, { documents, maxBodyBytes }: Service): void {
  router.post('/documents', async (ctx) => {
    queryOf(ctx, []);
    const id = randomUUID();
    const batch = documents.batch().put(id, await bodyOf(ctx, maxBodyBytes));
    checkConditions(ctx, documents.revision);
    written(ctx, id, await batch.commit(), true);
  });

  router.get(DOCUMENT, (ctx) => {
    const { id, query } = targetOf(ctx, ['revision']);
    const document = documents.get(id, { revision: numberIn(query, 'revision') });
    if (document === undefined) throw absent(id);
    if (needsBody(ctx, document.revision)) sendJson(ctx, document.value);
  });

  router.put(DOCUMENT, async (ctx) => {
    const { id } = targetOf(ctx);
    const batch = documents.batch().put(id, await bodyOf(ctx, maxBodyBytes));
    const old = documents.get(id);
    checkConditions(ctx, old?.revision);
    written(ctx, id, await batch.commit(), old === undefined);
  });

  router.delete(DOCUMENT, async (ctx) => {
    const { id } = targetOf(ctx);
    await refuseBody(ctx, maxBodyBytes);
    const old = documents.get(id);
    checkConditions(ctx, old?.revision);
    if (old === undefined) throw absent(id);
    tag(ctx, await documents.delete(id));
    ctx.status = 204;
  });
}

function written(ctx: Context, id: string, revision: number, isNew: boolean): void {
  ctx.status = isNew ? 201 : 200;
  if (isNew) ctx.set('Location', locationOf(id));
  tag(ctx, revision);
  sendJson(ctx, JSON.stringify({ id, revision }));
}

function absent(id: string): Refusal {
  return new Refusal(404, `There is no document ${describe(id)}.`);
}
