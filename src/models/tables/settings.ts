// A table's settings are a key, not a value: ['table', name, 'settings', patterns, indexed, id], with a random id. When
// stores are merged, the keys of all are kept. That shows the merge, after which no index can be trusted.

import { randomUUID } from 'node:crypto';
import { describe, RunfoldError } from '../../engine/util/errors.js';
import type { Key, Reader, Store } from '../../index.js';
import { PRESENT, type Space } from '../space.js';
import { isSame } from './keys.js';
import type { StoredPattern } from './tablets.js';

export interface Settings {
  readonly keys: readonly Key[];
  readonly patterns: readonly StoredPattern[];
  /** Whether the index is whole, and agrees with the cells. */
  readonly indexed: boolean;
  /** Whether it was so in any of the stores that were merged. */
  readonly wasIndexed: boolean;
}

interface Named {
  readonly name: string;
  readonly space: Space;
}

export function readSettings(reader: Reader, { name, space }: Named): Settings | undefined {
  const settings = space.inner('settings');
  const keys = [...reader.keys(settings.range())];
  const found = keys.map((key) => (key as Key[]).slice(settings.depth));
  if (found.length === 0) return undefined;
  const patterns = found[0][0] as StoredPattern[];
  if (found.some(([others]) => !isSame(others, patterns))) {
    const message =
      `The table ${describe(name)} was merged from stores that split it into different tablets. ` +
      'Merge stores whose tablets are the same, or copy the cells from one table to the other.';
    throw new RunfoldError('RUNFOLD_CONFLICT', message);
  }
  const wasIndexed = found.some(([, indexed]) => indexed);
  return { keys, patterns, indexed: wasIndexed && found.length === 1, wasIndexed };
}

/** Settings that an ingest has brought since `replaced` was read stay, and show it. */
export function writeSettings(
  db: Store,
  space: Space,
  replaced: readonly Key[],
  patterns: readonly StoredPattern[],
  indexed: boolean,
): Promise<void> {
  const batch = db.batch();
  for (const key of replaced) batch.delete(key);
  return batch.put(space.key('settings', patterns, indexed, randomUUID()), PRESENT).commit();
}
