// Makes the store agree with the options that a table is opened with.

import { describe, describeKey, RunfoldError, throwIfAborted } from '../../engine/util/errors.js';
import type { Key } from '../../index.js';
import { isSame } from './keys.js';
import { readSettings, type Settings, writeSettings } from './settings.js';
import type { Storage } from './storage.js';
import { Tablets } from './tablets.js';
import { isNumeric, Unreadable } from './values.js';

const CELLS_PER_STEP = 256;

interface Wishes {
  readonly tablets: Tablets | undefined;
  readonly index: boolean | undefined;
  readonly signal: AbortSignal | undefined;
}

/** Openings of one table take turns, so each finds settings that a failed write can no longer take back. */
export function openStorage(storage: Storage, wishes: Wishes): Promise<void> {
  const opening = storage.lastOpening.then(() => grant(storage, wishes));
  storage.lastOpening = opening.catch(() => {});
  return opening;
}

async function grant(storage: Storage, { tablets: wanted, index, signal }: Wishes): Promise<void> {
  throwIfAborted(signal);
  const { db, space } = storage;
  const settings = readSettings(db, storage);
  const tablets = settings === undefined ? (wanted ?? storage.tablets) : new Tablets(settings.patterns);
  if (settings === undefined) checkStrayCells(storage, tablets);
  else if (wanted !== undefined && !isSame(wanted.stored, tablets.stored)) throw otherTablets(storage, settings);
  if (db.readOnly) return;

  if (settings === undefined || (settings.wasIndexed && index === false)) {
    await writeSettings(db, space, settings?.keys ?? [], tablets.stored, false);
  } else if (settings.indexed && !storage.hasOwnId) {
    // The old settings are still true, so a full disk need not keep the table from being read.
    await writeSettings(db, space, settings.keys, tablets.stored, true).catch(() => {});
  }
  storage.hasOwnId = true;
  storage.tablets = tablets;
  storage.keepsIndex = settings?.indexed === true && index !== false;
  await sweep(storage);
  if (storage.keepsIndex || !(index ?? settings?.wasIndexed)) return;

  // The settings say nothing of the index until it is whole, so no reader uses a part of one, even after a crash.
  const replaced = readSettings(db, storage)?.keys ?? [];
  storage.keepsIndex = true;
  try {
    await buildIndex(storage, signal);
    await writeSettings(db, space, replaced, tablets.stored, true);
  } catch (error) {
    storage.keepsIndex = false;
    // If this fails too, the next opening does it.
    await sweep(storage).catch(() => {});
    throw error;
  }
}

/** Removes what a crash or a dropped index has left. */
async function sweep({ db, space, keepsIndex }: Storage): Promise<void> {
  const bounds = space.inner('index').bounds();
  if (!keepsIndex && db.count({ ...bounds, limit: 1 }) > 0) await db.deleteRange(bounds);
}

/** Each step reads and writes with no await between, so it cannot cross a write to the table, which goes on meanwhile. */
async function buildIndex({ db, cells, index }: Storage, signal: AbortSignal | undefined): Promise<void> {
  const prefix = cells.key();
  for (let last: Key[] = prefix, count = CELLS_PER_STEP; count === CELLS_PER_STEP; ) {
    throwIfAborted(signal);
    const batch = db.batch();
    count = 0;
    try {
      for (const [key, value] of db.range({ prefix, gt: last, limit: CELLS_PER_STEP })) {
        last = key as Key[];
        const [row, column] = last.slice(-2);
        index.update(batch, row, column, undefined, value);
        // A sum of deltas may change in its last digits when a merge regroups them. A plain value cannot.
        if (isNumeric(value)) batch.put(key, value);
        count++;
      }
    } catch (error) {
      const value = new Unreadable(error);
      const mismatch = value.errorAt(...((error as { key: Key[] }).key.slice(-2) as [Key, Key]));
      mismatch.message += ' Until then, the table opens only with index: false.';
      throw mismatch;
    }
    await batch.commit();
  }
}

/** There are cells and no settings only if those were deleted under an open table. They must still all be found. */
function checkStrayCells({ db, cells, name }: Storage, tablets: Tablets): void {
  for (const key of db.keys(cells.range())) {
    const [tablet, , column] = (key as Key[]).slice(cells.depth);
    if (tablets.of(column) === tablet) continue;
    const message =
      `The table ${describe(name)} has lost its settings, and these tablets would hide its column ` +
      `${describeKey(column)}. Open it with the tablets that it was written with.`;
    throw new RunfoldError('RUNFOLD_INVALID_OPTION', message);
  }
}

function otherTablets({ name }: Storage, { patterns }: Settings): RunfoldError {
  const own = patterns.map(([tablet, kind, key]) => `${kind} ${describeKey(key)} in ${describe(tablet)}`).join(', ');
  const message =
    `The table ${describe(name)} was made with other tablets (${own || 'none'}). ` +
    'Leave the option out, or copy the cells to a new table.';
  return new RunfoldError('RUNFOLD_INVALID_OPTION', message);
}
