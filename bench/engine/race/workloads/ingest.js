// Random ingest, and the three things that can follow it.

import { strings } from '../../../lib/data.js';
import { bytesOnDisk, bytesWritten, peakResidentBytes, timed } from '../../../lib/measure.js';
import { fractionOf, getAtRandom, ingest, readAll } from '../../../lib/steps.js';
import { rate } from '../rate.js';

async function getRate(figure, store, records) {
  const gets = fractionOf(records, 10);
  return rate(figure, gets, await getAtRandom(store, strings, records, gets));
}

const SEQUELS = {
  async read({ store, records, ingesting }) {
    return rate('ingestRead', records, ingesting, await readAll(store, strings, records));
  },

  get({ store, records }) {
    return getRate('getFresh', store, records);
  },

  async merge({ store, records, ingesting, kind, dir }) {
    const optimizeSeconds = await timed(() => store.optimize());
    return {
      optimizeSeconds,
      // A B-tree is one sorted tree after every commit. Its compaction only packs the pages, so it is not charged.
      mergedSeconds: kind === 'btree' ? ingesting.seconds : ingesting.seconds + optimizeSeconds,
      mergedBytesWritten: bytesWritten(),
      mergedBytesOnDisk: bytesOnDisk(dir),
      mergedPeakBytes: peakResidentBytes(),
      ...rate('scanMerged', records, await readAll(store, strings, records)),
      ...(await getRate('getMerged', store, records)),
    };
  },
};

export const SEQUEL_NAMES = Object.keys(SEQUELS);

export async function ingestThen(context, sequelNames) {
  const { store, records, dir } = context;
  const ingesting = await ingest(store, strings, records);
  const figures = {
    ...rate('ingest', records, ingesting),
    ingestBytesWritten: bytesWritten(),
    ingestBytesOnDisk: bytesOnDisk(dir),
    ingestPeakBytes: peakResidentBytes(),
  };
  for (const name of sequelNames) Object.assign(figures, await SEQUELS[name]({ ...context, ingesting }));
  return figures;
}
