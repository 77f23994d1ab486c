// The one way from a request to a write. An Idempotency-Key becomes the id of the write's batch, and the answer its
// receipt. So the key is used up exactly if the write happens, also across a crash.

import { createHash } from 'node:crypto';
import type { Context } from 'koa';
import { describe } from '../../engine/util/errors.js';
import type { Batch, Store } from '../../index.js';
import type { DocumentBatch } from '../../models/documents/index.js';
import { type Answer, sendAnswer } from './answers.js';
import { Refusal } from './errors.js';

const KEY_TTL_MS = 24 * 60 * 60 * 1000;
const KEY = /^[ -~]{1,255}$/;

/** Commits a request's batch, and answers once that is durable. */
type Commit = (batch: Batch, answer: Answer) => Promise<void>;

interface Receipt extends Answer {
  readonly request: string;
}

export class Writes {
  constructor(
    private readonly db: Store,
    private readonly collection: string,
  ) {}

  /** Runs `write`, unless the request is a repeat. It must commit before it awaits anything, so that no twin comes between. */
  async once(ctx: Context, body: string, write: (commit: Commit) => Promise<void>): Promise<void> {
    const key = keyOf(ctx);
    if (key === undefined) {
      return write(async (batch, answer) => {
        await this.#durable(batch.commit());
        sendAnswer(ctx, answer);
      });
    }
    const id = ['runfold', 'server', this.collection, key];
    const request = digestOf(ctx, body);
    const commit: Commit = async (batch, answer) => {
      await this.#durable(batch.commit({ id, idTtlMs: KEY_TTL_MS, receipt: { ...answer, request } }));
      sendAnswer(ctx, answer);
    };
    const earlier = this.db.receipt(id);
    if (earlier === undefined) return write(commit);
    const receipt = earlier.value as Receipt | undefined;
    // An empty batch waits until the first write is durable, and fails if that does.
    if (receipt?.request === request) return commit(this.db.batch(), receipt);
    const message = `The Idempotency-Key ${describe(key)} was used for another request, so nothing was changed. Use a new key.`;
    throw new Refusal(422, message);
  }

  /** `sync` logs a write during its call, so no other request can read one that a full disk then takes back. */
  #durable(committed: Promise<unknown>): Promise<unknown> {
    return Promise.all([committed, this.db.sync()]);
  }
}

/** Commits a batch of documents, whose revision becomes a part of the answer. */
export function commitDocuments(commit: Commit, documents: DocumentBatch<string>, answer: Answer): Promise<void> {
  const { batch, revision } = documents.stage();
  return commit(batch, { ...answer, revision });
}

/** Some clients put the key in quotes, and some do not. */
function keyOf({ headers, req }: Context): string | undefined {
  if (headers['idempotency-key'] === undefined) return undefined;
  const [given, another] = req.headersDistinct['idempotency-key'] as string[];
  if (another !== undefined) throw new Refusal(400, 'Idempotency-Key is given twice.');
  const key = /^"(.*)"$/.exec(given)?.[1] ?? given;
  if (KEY.test(key)) return key;
  throw new Refusal(400, `Idempotency-Key must be 1 to 255 printable ASCII characters, but is ${describe(key)}.`);
}

function digestOf({ method, url, headers }: Context, body: string): string {
  const head = JSON.stringify([method, url, headers['if-match'], headers['if-none-match']]);
  return createHash('sha256').update(head).update(body).digest('base64');
}
