import { Readable } from 'node:stream';
import { checkLongCall } from '../../engine/util/checks.js';
import { aborted, describe, invalidOption, RunfoldError, throwIfAborted } from '../../engine/util/errors.js';
import type { IngestSource, Key, LongCallOptions, Progress, Store } from '../../index.js';
import { beginWrite, type Collection } from './collection.js';
import { checkId, type Stamp } from './layout.js';

/** `[id, document]` pairs in any order. Of two with one id, the later wins. */
export type DocumentSource<T = unknown> = Iterable<readonly [string, T]> | AsyncIterable<readonly [string, T]>;

type Row = [Key, unknown];

/** For each store, the load under way in each collection. Each takes the next era, so they have to take turns. */
const loading = new WeakMap<Store, Map<string, Promise<unknown>>>();

export async function load(collection: Collection, source: DocumentSource, given: LongCallOptions): Promise<number> {
  const { db, layout } = collection;
  checkSource(source);
  const options = checkLongCall(given);
  throwIfAborted(options.signal);
  const loads = loading.get(db) ?? new Map<string, Promise<unknown>>();
  loading.set(db, loads);
  // A stream that fails before its turn must not end the process. It throws the error again when it is read.
  if (source instanceof Readable) source.on('error', () => {});
  try {
    while (loads.has(layout.name)) await settled(loads.get(layout.name) as Promise<unknown>, options.signal);
    const revision = ingest(collection, source, options).finally(() => loads.delete(layout.name));
    loads.set(layout.name, revision);
    return await revision;
  } catch (error) {
    if (source instanceof Readable) source.destroy();
    throw error;
  }
}

async function ingest(collection: Collection, source: DocumentSource, options: LongCallOptions): Promise<number> {
  const { db, layout, history } = collection;
  const { signal, onProgress } = options;
  const { era } = history;
  const { latest } = history;
  // An era with no commit but its load has no such row yet, and finding a revision would mean walking back through all.
  await beginWrite(collection, latest).insert(layout.last.key(era), latest).commit();
  const loader = new Loader(collection, era + 1);
  const report = onProgress && ((progress: Progress) => onProgress({ ...progress, records: loader.documents }));
  await db.ingest(loader.rows(source), { signal, onProgress: report });
  return history.firstOf(era + 1);
}

/** Turns documents into the rows that begin an era. */
class Loader {
  documents = 0;
  readonly #collection: Collection;
  readonly #stamp: Stamp;

  constructor(collection: Collection, era: number) {
    this.#collection = collection;
    this.#stamp = [era, 0];
  }

  rows(source: DocumentSource): IngestSource {
    return Symbol.iterator in source ? this.#rowsNow(source) : this.#rowsLater(source);
  }

  *#rowsNow(source: Iterable<unknown>): Generator<Row> {
    yield [this.#collection.layout.era, this.#stamp[0]];
    for (const entry of source) yield* this.#rowsOf(entry);
  }

  async *#rowsLater(source: AsyncIterable<unknown>): AsyncGenerator<Iterable<Row>> {
    yield this.#rowsNow([]);
    for await (const entry of source) yield this.#rowsOf(entry).values();
  }

  #rowsOf(entry: unknown): Row[] {
    const { layout, encode } = this.#collection;
    const stamp = this.#stamp;
    const position = this.documents++;
    try {
      if (!Array.isArray(entry) || entry.length !== 2) {
        throw new RunfoldError('RUNFOLD_INVALID_VALUE', `It must be [id, document], but is ${describe(entry)}.`);
      }
      const id = checkId(entry[0]);
      return [
        [layout.versions.key(id, ...stamp), encode(entry[1])],
        [layout.current.key(id), stamp],
        [layout.changes.key(...stamp, id), 'put'],
      ];
    } catch (cause) {
      if (!(cause instanceof RunfoldError)) throw cause;
      const message = `The document at position ${position} is refused, and nothing was loaded. ${cause.message}`;
      throw new RunfoldError(cause.code, message, { position, cause });
    }
  }
}

function checkSource(source: unknown): void {
  if (typeof source !== 'object' || source === null || !(Symbol.iterator in source || Symbol.asyncIterator in source)) {
    throw invalidOption('source', 'an iterable or async iterable of [id, document]', source);
  }
}

/** Waits for another load to end, however it does. */
function settled(other: Promise<unknown>, signal: AbortSignal | undefined): Promise<void> {
  throwIfAborted(signal);
  return new Promise((resolve, reject) => {
    const onAbort = (): void => reject(aborted(signal as AbortSignal));
    const onSettled = (): void => resolve(signal?.removeEventListener('abort', onAbort));
    signal?.addEventListener('abort', onAbort, { once: true });
    other.then(onSettled, onSettled);
  });
}
