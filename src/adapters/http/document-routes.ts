import { randomUUID } from 'node:crypto';
import type { Router } from '@koa/router';
import { describe } from '../../engine/util/errors.js';
import { checkConditions, needsBody } from './conditions.js';
import { Refusal } from './errors.js';
import { sendJson } from './pages.js';
import { bodyOf, numberIn, queryOf, refuseBody, targetOf } from './request.js';
import type { Service } from './service.js';
import { commitDocuments } from './writes.js';

const DOCUMENT = '/document{/:id}';

/** One document at a time. */
export function documentRoutes(router: Router, { documents, writes, maxBodyBytes }: Service): void {
  if (documents === undefined) {
    router.all([DOCUMENT, '/documents', '/changes', '/compact'], () => {
      throw new Refusal(409, 'Documents need a store without expiry, and this one has it.');
    });
    return;
  }

  router.post('/documents', async (ctx) => {
    queryOf(ctx, []);
    const body = await bodyOf(ctx, maxBodyBytes);
    await writes.once(ctx, body, (commit) => {
      const id = randomUUID();
      const batch = documents.batch().put(id, body);
      checkConditions(ctx, documents.revision);
      return commitDocuments(commit, batch, { status: 201, id });
    });
  });

  router.get(DOCUMENT, (ctx) => {
    const { id, query } = targetOf(ctx, ['revision']);
    const document = documents.get(id, { revision: numberIn(query, 'revision') });
    if (document === undefined) throw absent(id);
    if (needsBody(ctx, document.revision)) sendJson(ctx, document.value);
  });

  router.put(DOCUMENT, async (ctx) => {
    const { id } = targetOf(ctx);
    const body = await bodyOf(ctx, maxBodyBytes);
    await writes.once(ctx, body, (commit) => {
      const batch = documents.batch().put(id, body);
      const old = documents.get(id);
      checkConditions(ctx, old?.revision);
      return commitDocuments(commit, batch, { status: old === undefined ? 201 : 200, id });
    });
  });

  router.delete(DOCUMENT, async (ctx) => {
    const { id } = targetOf(ctx);
    await refuseBody(ctx, maxBodyBytes);
    await writes.once(ctx, '', (commit) => {
      const old = documents.get(id);
      checkConditions(ctx, old?.revision);
      if (old === undefined) throw absent(id);
      return commitDocuments(commit, documents.batch().delete(id), { status: 204 });
    });
  });
}

function absent(id: string): Refusal {
  return new Refusal(404, `There is no document ${describe(id)}.`);
}
