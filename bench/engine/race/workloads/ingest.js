// Random ingest, and the three things that can follow it.

import { strings } from '../../../lib/data.js';
import { bytesOnDisk, bytesWritten, peakResidentBytes, timed } from '../../../lib/measure.js';
import { fractionOf, getAtRandom, ingest, readAll } from '../../../lib/steps.js';

async function getRate(store, records) {
  const gets = fractionOf(records, 10);
  return gets / (await getAtRandom(store, strings, records, gets));
}

const SEQUELS = {
  async read({ store, records, ingestSeconds }) {
    return { ingestRead: records / (ingestSeconds + (await readAll(store, strings, records))) };
  },

  async get({ store, records }) {
    return { getFresh: await getRate(store, records) };
  },

  async merge({ store, records, ingestSeconds, kind, dir }) {
    const optimizeSeconds = await timed(() => store.optimize());
    return {
      optimizeSeconds,
      // A B-tree is one sorted tree after every commit. Its compaction only packs the pages, so it is not charged.
      mergedSeconds: kind === 'btree' ? ingestSeconds : ingestSeconds + optimizeSeconds,
      mergedBytesWritten: bytesWritten(),
      mergedBytesOnDisk: bytesOnDisk(dir),
      mergedPeakBytes: peakResidentBytes(),
      scanMerged: records / (await readAll(store, strings, records)),
      getMerged: await getRate(store, records),
    };
  },
};

export const SEQUEL_NAMES = Object.keys(SEQUELS);

export async function ingestThen(context, sequelNames) {
  const { store, records, dir } = context;
  const ingestSeconds = await ingest(store, strings, records);
  const figures = {
    ingest: records / ingestSeconds,
    ingestBytesWritten: bytesWritten(),
    ingestBytesOnDisk: bytesOnDisk(dir),
    ingestPeakBytes: peakResidentBytes(),
  };
  for (const name of sequelNames) Object.assign(figures, await SEQUELS[name]({ ...context, ingestSeconds }));
  return figures;
}
