import { integer } from '../../engine/util/checks.js';
import { RunfoldError } from '../../engine/util/errors.js';
import type { Key, Reader, Rows } from '../../index.js';
import type { PartRange } from '../space.js';
import { ALL, compareStamps, type Layout, type Stamp } from './layout.js';

/** What one commit made of one document. */
export interface Version {
  readonly id: string;
  readonly stamp: Stamp;
  /** Null if the commit deleted it. */
  readonly json: string | null;
}

/** The stamp of revision 0, the empty collection. */
const BEGINNING: Stamp = [0, 0];
/** After this many versions of one document, two new searches are cheaper than reading on. */
const VERSIONS_BEFORE_SEEK = 32;

/** Reads revisions and versions. It keeps nothing in memory, so any number of these agree about one collection. */
export class History {
  readonly #reader: Reader;
  readonly #layout: Layout;

  constructor(reader: Reader, layout: Layout) {
    this.#reader = reader;
    this.#layout = layout;
  }

  get era(): number {
    return this.#number(this.#layout.era) ?? 0;
  }

  get latest(): number {
    return this.lastOf(this.era);
  }

  get oldest(): number {
    return this.#number(this.#layout.oldest) ?? 0;
  }

  /** The revision of the load that began an era. */
  firstOf(era: number): number {
    return era === 0 ? 0 : this.lastOf(era - 1) + 1;
  }

  lastOf(era: number): number {
    return this.#number(this.#layout.last.key(era)) ?? this.firstOf(era);
  }

  revisionOf([era, revision]: Stamp): number {
    return revision === 0 ? this.firstOf(era) : revision;
  }

  stampOf(revision: number): Stamp {
    let [low, high] = [0, this.era];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (this.firstOf(middle) <= revision) low = middle;
      else high = middle - 1;
    }
    return [low, revision === this.firstOf(low) ? 0 : revision];
  }

  /** The stamp of a revision that the user gave as the option `name`. Throws unless it can be read. */
  readable(name: string, revision: number): Stamp {
    integer(name, revision, 0, this.latest);
    const { oldest } = this;
    if (revision >= oldest) return this.stampOf(revision);
    const message = `Revision ${revision} has been compacted away. The oldest that can be read is ${oldest}.`;
    throw new RunfoldError('RUNFOLD_COMPACTED', message);
  }

  /** A document's revision, or 0 if there is no such document. */
  revisionNow(id: string): number {
    return this.revisionOf(this.#stampNow(id) ?? BEGINNING);
  }

  versionNow(id: string, stamp: Stamp | undefined = this.#stampNow(id)): Version | undefined {
    return stamp && { id, stamp, json: this.#reader.get(this.#layout.versions.key(id, ...stamp)) as string };
  }

  versionAt(id: string, at: Stamp): Version | undefined {
    const version = this.#lastVersion(id, at);
    return version && alive(version, this.clearedAt(at));
  }

  /** When the collection had last been cleared, as of a stamp. */
  clearedAt(at: Stamp): Stamp {
    return this.#lastVersion(ALL, at)?.stamp ?? BEGINNING;
  }

  /** The versions that rows of 'current' name. */
  *versionsNow(rows: Iterable<[Key, unknown]>): Generator<Version | undefined> {
    for (const [key, stamp] of rows) yield this.versionNow((key as Key[]).at(-1) as string, stamp as Stamp);
  }

  /**
   * Picks the documents as of a stamp out of `rows`, which are those of 'version' for a range of ids. Each row is one
   * step. It may search again, so the reader must be a snapshot of the same moment.
   */
  *versionsAt(rows: Rows<[Key, unknown]>, range: PartRange<string>, at: Stamp): Generator<Version | undefined> {
    let id: string | undefined;
    let newest: Version | undefined;
    let repeats = 0;
    try {
      const cleared = this.clearedAt(at);
      for (let row = rows.next(); !row.done; row = rows.next()) {
        const version = this.parse(row.value);
        const isNextId = version.id !== id;
        yield isNextId ? alive(newest, cleared) : undefined;
        if (isNextId) [id, newest, repeats] = [version.id, undefined, 0];
        if (++repeats === VERSIONS_BEFORE_SEEK) {
          newest = this.#lastVersion(version.id, at);
          rows.return();
          rows = this.#reader.range(this.#layout.versions.range({ ...range, [range.reverse ? 'lt' : 'gt']: id }));
        } else if (compareStamps(version.stamp, at) <= 0) {
          if (newest === undefined || compareStamps(version.stamp, newest.stamp) > 0) newest = version;
        }
      }
      yield alive(newest, cleared);
    } finally {
      rows.return();
    }
  }

  parse([key, json]: [Key, unknown]): Version {
    const [id, stamp] = this.#layout.parseVersion(key);
    return { id, stamp, json: json as string | null };
  }

  #lastVersion(id: string, at: Stamp): Version | undefined {
    const { versions } = this.#layout;
    const [row] = this.#reader.range({ gt: versions.key(id), lte: versions.key(id, ...at), reverse: true, limit: 1 });
    return row && this.parse(row);
  }

  #stampNow(id: string): Stamp | undefined {
    return this.#reader.get(this.#layout.current.key(id)) as Stamp | undefined;
  }

  #number(key: Key): number | undefined {
    return this.#reader.get(key) as number | undefined;
  }
}

/** The version, unless it is a delete or lies before a clear. A commit that clears and puts does so in that order. */
export function alive(version: Version | undefined, cleared: Stamp): Version | undefined {
  return version && version.json !== null && compareStamps(version.stamp, cleared) >= 0 ? version : undefined;
}
