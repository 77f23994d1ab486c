import { Documents } from 'runfold/documents';
import { expect, onTestFinished, test, vi } from 'vitest';
import { codeOf, freshPath, openStore } from '../../support/stores.js';

test('a commit with an id applies once, and each repeat gets its revision', async () => {
  const path = freshPath();
  const db = await openStore({}, path);
  const notes = new Documents(db, 'notes');
  const create = (to, value) =>
    to
      .batch()
      .put('a', value, { expected: 0 })
      .commit({ id: ['m', 1], expected: 0 });
  expect(await Promise.all([create(notes, 1), create(notes, 2)])).toEqual([1, 1]);
  await notes.put('b', 1);
  await notes.compact();
  const rows = [...db.range()];
  await db.close();

  const reopened = await openStore({}, path);
  const again = new Documents(reopened, 'notes');
  expect(await create(again, 3)).toBe(1);
  expect([again.revision, again.get('a').value, [...reopened.range()]]).toEqual([2, 1, rows]);
});

test("the ids of a collection are apart from those of others, and from the store's", async () => {
  const db = await openStore();
  const collections = [new Documents(db, 'a'), new Documents(db, 'b')];
  for (const each of collections) await each.batch().put('x', 1).commit({ id: 7 });
  expect([...collections.map((each) => each.count()), await db.batch().commit({ id: 7 })]).toEqual([1, 1, true]);
});

test('a refused commit leaves its id free, and so does the end of idTtlMs', async () => {
  const notes = new Documents(await openStore(), 'notes');
  const commit = (options) => notes.batch().put('a', 1).commit(options);
  for (const bad of [{ id: undefined }, { id: {} }, { idTtlMs: 5 }, { id: 'm', idTtlMs: 0 }, { id: 'm', receipt: 1 }]) {
    expect(await codeOf(() => commit(bad))).toBe('RUNFOLD_INVALID_OPTION');
  }
  expect(await codeOf(() => commit({ id: 'm', expected: 4 }))).toBe('RUNFOLD_CONFLICT');
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now());
  onTestFinished(() => clock.mockRestore());
  const once = { id: 'm', idTtlMs: 1000 };
  expect([await commit(once), await commit(once)]).toEqual([1, 1]);
  clock.mockReturnValue(Date.now() + 1001);
  const underWay = commit(once);
  clock.mockReturnValue(Date.now() + 1001);
  expect([await commit(once), await underWay, notes.revision]).toEqual([3, 2, 3]);
});
