// A collection's rows, each under ['documents', name]:
//
//   'version', id, …stamp   →  JSON text, or null if deleted     every version that has not been compacted away
//   'current', id           →  stamp                             the documents that exist now
//   'change', …stamp, id    →  'put', 'delete' or 'clear'        the same versions, by age
//   'era'                   →  the current era
//   'last', era             →  the latest revision of that era
//   'oldest'                →  the oldest revision that can be read
//   'origin', random id     →  0                                 two of these show that stores were merged
//
// A bulk load has to write its keys long before it commits, when its revision is not known: others commit meanwhile.
// So versions are ordered by stamps. Each load begins an era, and its stamp is [era, 0]; any other commit has
// [era, revision]. A load thus sorts after all that commits while it runs, and its revision follows from 'last'.

import { describe, RunfoldError } from '../../engine/util/errors.js';
import type { Key } from '../../index.js';
import { Space } from '../space.js';

export type Stamp = [era: number, revision: number];

/** Clearing a collection is recorded as deleting this id, which no document can have and which sorts first. */
export const ALL = '';

/** Short enough that, percent-encoded, it fits the headers that HTTP clients accept. */
const MAX_ID_BYTES = 4096;

export function checkId(id: unknown): string {
  if (typeof id === 'string' && id !== ALL && Buffer.byteLength(id) <= MAX_ID_BYTES && id.isWellFormed()) return id;
  const message = `An id must be text of 1 to ${MAX_ID_BYTES} bytes in UTF-8, but is ${describe(id)}.`;
  throw new RunfoldError('RUNFOLD_INVALID_KEY', message);
}

export function compareStamps(a: Stamp, b: Stamp): number {
  return a[0] - b[0] || a[1] - b[1];
}

export class Layout {
  readonly name: string;
  readonly space: Space;
  readonly versions: Space;
  readonly current: Space;
  readonly changes: Space;
  readonly last: Space;
  readonly origins: Space;
  readonly era: Key;
  readonly oldest: Key;

  constructor(name: string) {
    this.name = name;
    this.space = Space.named('documents', name);
    this.versions = this.space.inner('version');
    this.current = this.space.inner('current');
    this.changes = this.space.inner('change');
    this.last = this.space.inner('last');
    this.origins = this.space.inner('origin');
    this.era = this.space.key('era');
    this.oldest = this.space.key('oldest');
  }

  parseVersion(key: Key): [id: string, stamp: Stamp] {
    const [id, ...stamp] = (key as Key[]).slice(this.versions.depth);
    return [id as string, stamp as Stamp];
  }

  parseChange(key: Key): [id: string, stamp: Stamp] {
    const [era, revision, id] = (key as Key[]).slice(this.changes.depth);
    return [id as string, [era, revision] as Stamp];
  }

  /** The first key past the changes with a stamp. */
  changesAfter([era, revision]: Stamp): Key {
    return this.changes.key(era, revision + 1);
  }
}
