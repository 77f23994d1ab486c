import type { Router } from '@koa/router';
import { checkFields } from '../../engine/util/checks.js';
import { describe, RunfoldError } from '../../engine/util/errors.js';
import type { CompactOptions, DocumentBatch } from '../../models/documents/index.js';
import { checkJson, partsOf } from '../../models/documents/json.js';
import { MAX_DEPTH } from '../../models/documents/json-writer.js';
import { checkConditions, needsBody, UNTAGGED } from './conditions.js';
import { Refusal } from './errors.js';
import { sendJson, sendPage } from './pages.js';
import { bodyOf, numberIn, queryOf, refuseBody } from './request.js';
import type { Service } from './service.js';
import { commitDocuments } from './writes.js';

const LIST_SHAPE = '{"documents": [{"id": "…", "value": …}, …]}';
/** How deep a document lies in that. */
const LIST_DEPTH = 3;

/** The collection as a whole. */
export function collectionRoutes(router: Router, { db, documents, writes, maxBodyBytes, closing }: Service): void {
  router.get('/stats', (ctx) => {
    queryOf(ctx, []);
    if (!needsBody(ctx, UNTAGGED)) return;
    const { revision = null, oldestRevision = null } = documents ?? {};
    const stats = db.stats();
    const store = { ...stats, backgroundError: stats.backgroundError?.message ?? null };
    sendJson(ctx, JSON.stringify({ revision, oldestRevision, documents: documents?.count() ?? null, store }));
  });
  if (documents === undefined) return;

  router.get('/documents', async (ctx) => {
    const query = queryOf(ctx, ['prefix', 'after', 'limit', 'revision']);
    const revision = numberIn(query, 'revision') ?? documents.revision;
    using rows = documents.list({ prefix: query.prefix, gt: query.after, revision });
    if (!needsBody(ctx, revision)) return;
    await sendPage(ctx, query, {
      name: 'documents',
      revision,
      rows,
      jsonOf: ({ id, revision, value }) => `{"id":${JSON.stringify(id)},"revision":${revision},"value":${value}}`,
      after: ({ id }) => ({ revision: `${revision}`, after: id }),
    });
  });

  router.put('/documents', async (ctx) => {
    queryOf(ctx, []);
    const body = await bodyOf(ctx, maxBodyBytes);
    await writes.once(ctx, body, (commit) => {
      const batch = putAll(documents.batch().clear(), body);
      checkConditions(ctx, documents.revision);
      return commitDocuments(commit, batch, { status: 200 });
    });
  });

  router.delete('/documents', async (ctx) => {
    queryOf(ctx, []);
    await refuseBody(ctx, maxBodyBytes);
    await writes.once(ctx, '', (commit) => {
      checkConditions(ctx, documents.revision);
      return commitDocuments(commit, documents.batch().clear(), { status: 204 });
    });
  });

  router.get('/changes', async (ctx) => {
    const query = queryOf(ctx, ['since', 'after', 'limit']);
    using rows = documents.changes({ since: numberIn(query, 'since'), after: query.after });
    if (!needsBody(ctx, UNTAGGED)) return;
    await sendPage(ctx, query, {
      name: 'changes',
      revision: documents.revision,
      rows,
      jsonOf: (change) => JSON.stringify(change),
      after: ({ revision, id }) => ({ since: `${revision}`, after: id }),
    });
  });

  router.post('/compact', async (ctx) => {
    queryOf(ctx, []);
    const body = await bodyOf(ctx, maxBodyBytes);
    await writes.once(ctx, body, (commit) => {
      const options: CompactOptions = JSON.parse(checkJson(body));
      const { before } = checkFields('The body', options, ['before']);
      checkConditions(ctx, documents.revision);
      return documents.compactWith({ before, signal: closing }, (batch) => commit(batch, { status: 204 }));
    });
  });
}

/** Puts the documents of a list such as GET gives, each with the text that it has there. */
function putAll(batch: DocumentBatch<string>, json: string): DocumentBatch<string> {
  const list = fieldsOf(checkJson(json, LIST_DEPTH + MAX_DEPTH), ['documents', 'revision', 'next']);
  const entries = list.get('documents');
  if (!entries?.startsWith('[')) throw misshapen('it has no array of documents');
  if ((list.get('next') ?? 'null') !== 'null') throw misshapen('it is one page of several, as "next" shows');
  const ids = new Set<string>();
  for (const entry of partsOf(entries)) {
    const fields = fieldsOf(entry, ['id', 'value', 'revision']);
    const [idJson, value] = [fields.get('id'), fields.get('value')];
    if (idJson === undefined || value === undefined) throw misshapen(`entry ${ids.size} lacks its id or value`);
    const id: string = JSON.parse(idJson);
    if (ids.has(id)) throw misshapen(`it has the id ${describe(id)} twice`);
    try {
      batch.put(id, value);
    } catch (cause) {
      if (!(cause instanceof RunfoldError)) throw cause;
      throw new RunfoldError(cause.code, `Entry ${ids.size} is refused. ${cause.message}`, { cause });
    }
    ids.add(id);
  }
  return batch;
}

/** The text of each field of an object. */
function fieldsOf(json: string, known: readonly string[]): Map<string, string> {
  if (!json.trimStart().startsWith('{')) throw misshapen(`it has ${describe(json)} where an object belongs`);
  const parts = partsOf(json);
  const fields = new Map<string, string>();
  for (let index = 0; index < parts.length; index += 2) {
    const name: string = JSON.parse(parts[index]);
    if (!known.includes(name) || fields.has(name)) throw misshapen(`it has a stray field ${describe(name)}`);
    fields.set(name, parts[index + 1]);
  }
  return fields;
}

function misshapen(why: string): Refusal {
  return new Refusal(400, `The body must be ${LIST_SHAPE}, but ${why}.`);
}
