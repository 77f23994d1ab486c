// Collections against a plain model: seeded calls, real kills, and every state that a compaction passes through.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { compareKeys, verify } from 'runfold';
import { Documents } from 'runfold/documents';
import { expect, test } from 'vitest';
import { batchOf, commitAt, DocumentsModel, IDS, pairsOf, randomWrites } from '../../fixtures/documents-model.js';
import { Random, seeds } from '../../support/random.js';
import { scaled } from '../../support/scale.js';
import { codeOf, fixture, freshPath, openStore } from '../../support/stores.js';

function expectRevision(documents, model, revision) {
  expect([...documents.list({ revision })]).toEqual(model.list(revision));
  expect(IDS.map((id) => documents.get(id, { revision }))).toEqual(IDS.map((id) => model.states[revision].get(id)));
}

function expectHistory(documents, model) {
  const { oldestRevision } = documents;
  expect([documents.revision, documents.count()]).toEqual([model.revision, model.list().length]);
  for (let revision = oldestRevision; revision <= model.revision; revision++)
    expectRevision(documents, model, revision);
  expect([...documents.changes({ since: oldestRevision })]).toEqual(model.changesSince(oldestRevision));
}

function expectRange(documents, model, random, revision) {
  const [gt, lte, prefix] = [random.pick(IDS), random.pick(IDS), random.pick(['', 'a', 'doc-1'])];
  const [bounds, holds] = random.pick([
    [{ gt }, (id) => compareKeys(id, gt) > 0],
    [{ lte }, (id) => compareKeys(id, lte) <= 0],
    [{ prefix }, (id) => id.startsWith(prefix)],
  ]);
  const [reverse, offset, limit] = [random.chance(0.5), random.below(3), random.below(12)];
  const rows = model.list(revision).filter(({ id }) => holds(id));
  expect([...documents.list({ ...bounds, reverse, offset, limit, revision })]).toEqual(
    (reverse ? rows.toReversed() : rows).slice(offset, offset + limit),
  );
}

function pagedChanges(documents, since, limit) {
  const changes = [...documents.changes({ since, limit })];
  for (let page = changes; page.length === limit; changes.push(...page)) {
    page = [...documents.changes({ since: page.at(-1).revision, after: page.at(-1).id, limit })];
  }
  return changes;
}

test.each(seeds(scaled(2, 6)))('seeded calls give what the model gives, seed %i', async (seed) => {
  const random = new Random(seed);
  const model = new DocumentsModel();
  const path = freshPath();
  const reopen = () => openStore({ memtableBytes: random.pick([4096, 65536]), mergeFactor: random.pick([2, 4]) }, path);
  let db = await reopen();
  let oldest = 0;
  // A new object for each call, because none may hold anything of its own.
  const notes = () => new Documents(db, 'notes');
  const someRevision = () => random.between(oldest, model.revision);
  await new Documents(db, 'notes2').put('a', 'a neighbour');

  const calls = {
    async commit() {
      const writes = randomWrites(random, random.below(6));
      expect(await batchOf(notes(), writes).commit()).toBe(model.commit(writes));
    },
    async expecting() {
      const [write] = randomWrites(random, 1, { put: 3, delete: 1 });
      const [type, ...args] = write;
      const found = model.states.at(-1).get(args[0])?.revision ?? 0;
      const expected = random.pick([found, 0, someRevision()]);
      const call = () => notes()[type](...args, { expected });
      if (expected === found) expect(await call()).toBe(model.commit([write]));
      else expect(await codeOf(call)).toBe('RUNFOLD_CONFLICT');
    },
    async load() {
      const writes = randomWrites(random, random.below(30), { put: 1 });
      async function* amidOtherCalls() {
        for (const pair of pairsOf(writes)) {
          yield pair;
          if (random.chance(0.2)) await calls[random.weighted({ commit: 8, read: 2, compact: 1 })]();
        }
      }
      expect(await notes().load(random.chance(0.5) ? amidOtherCalls() : pairsOf(writes))).toBe(model.commit(writes));
    },
    async compact() {
      const before = random.between(0, model.revision);
      oldest = Math.max(oldest, before);
      await Promise.all([notes().compact({ before }), calls.commit()]);
      if (oldest > 0) expect(await codeOf(() => notes().get('a', { revision: oldest - 1 }))).toBe('RUNFOLD_COMPACTED');
    },
    read() {
      const revision = random.pick([model.revision, someRevision()]);
      expectRevision(notes(), model, revision);
      expectRange(notes(), model, random, revision);
      expect(pagedChanges(notes(), revision, random.between(2, 9))).toEqual(model.changesSince(revision));
    },
    async reopen() {
      await db.close();
      db = await reopen();
    },
  };
  for (let step = 0; step < 150; step++) {
    await calls[random.weighted({ commit: 40, expecting: 20, read: 25, load: 8, compact: 3, reopen: 3 })]();
  }
  expect(notes().oldestRevision).toBe(oldest);
  expectHistory(notes(), model);

  await notes().compact();
  expectHistory(notes(), model);
  const stored = (part) => db.count({ prefix: ['documents', 'notes', part] });
  expect([stored('version'), stored('change')]).toEqual([model.list().length, 0]);
  expect(new Documents(db, 'notes2').get('a').value).toBe('a neighbour');
  expect(db.stats()).toMatchObject({ openIterators: 0, openSnapshots: 0 });
});

test('a compaction that stops at any point leaves the kept revisions right, and the next one finishes it', async () => {
  // Each batch waits for its sync, which gives this test a turn.
  const db = await openStore({ durability: 'disk' });
  const documents = new Documents(db, 'notes');
  const model = new DocumentsModel();
  const random = new Random(1);
  // Long histories, which end in a put, a delete or a clear, so that a batch of deletes stops within one.
  for (let count = 0; count < 600; count++) {
    const writes = count === 590 ? [['clear']] : randomWrites(random, count < 590 ? 30 : 3, { put: 8, delete: 1 });
    batchOf(documents, writes).commit();
    model.commit(writes);
  }
  const versions = () => db.count({ prefix: ['documents', 'notes', 'version'] });
  let stops = 0;
  for (let isDone = false; !isDone; stops++) {
    const before = versions();
    const stop = new AbortController();
    const compacted = documents.compact({ before: 597, signal: stop.signal }).then(
      () => true,
      (error) => error.code !== 'RUNFOLD_ABORTED' && Promise.reject(error),
    );
    while ((await Promise.race([compacted, nextTurn()])) === undefined) if (versions() < before) stop.abort();
    isDone = await compacted;
    expect(documents.oldestRevision).toBe(597);
    expectHistory(documents, model);
  }
  expect(stops).toBeGreaterThan(2);
  expect(versions()).toBe(model.list(597).length + model.changesSince(597).length);
});

test('after kill -9, every resolved commit is there, whole, and every kept revision reads as it did', async () => {
  const path = freshPath();
  const random = new Random(1);
  const model = new DocumentsModel();
  let oldest = 0;
  for (let kills = 0; kills < scaled(3, 6) || oldest === 0; kills++) {
    const victim = spawn(process.execPath, [fixture('documents-victim.js'), path], {
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    let output = '';
    victim.stdout.on('data', (text) => {
      output += text;
    });
    victim.stdout.once('data', () => setTimeout(() => victim.kill('SIGKILL'), random.below(300)));
    expect(await once(victim, 'close')).toEqual([null, 'SIGKILL']);

    const db = await openStore({ readOnly: true }, path);
    const documents = new Documents(db, 'notes');
    expect(documents.revision - Number(output.trimEnd().split('\n').at(-1))).toBeOneOf([0, 1]);
    while (model.revision < documents.revision) model.commit(commitAt(model.revision + 1).writes);
    expect(documents.oldestRevision).toBeGreaterThanOrEqual(oldest);
    oldest = documents.oldestRevision;
    expectHistory(documents, model);
    await db.close();
  }
  expect(await verify(path)).toEqual({ ok: true, damage: [] });
});
