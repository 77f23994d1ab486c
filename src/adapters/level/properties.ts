import type { Store } from '../../index.js';

/** LevelDB's properties, with runs for levels. One that is not known is empty. */
export function propertyOf(store: Store<Uint8Array>, name: string): string {
  const level = /^leveldb\.num-files-at-level(\d+)$/.exec(name)?.[1];
  if (level !== undefined) return String(store.layout()[Number(level)]?.intervals.length ?? 0);
  if (name === 'leveldb.approximate-memory-usage') return String(store.stats().memtableBytes);
  if (name === 'leveldb.stats') return JSON.stringify(store.stats(), null, 2);
  if (name === 'leveldb.sstables') return JSON.stringify(store.layout(), null, 2);
  return '';
}
