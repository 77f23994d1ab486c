import { plainCounters } from '../../../lib/counters.js';
import { objects, strings } from '../../../lib/data.js';
import { ENGINES, openStore } from '../../../lib/engines/index.js';
import { integers } from '../../../lib/integers.js';
import { profiles } from '../../../lib/shapes/profiles.js';
import { readings } from '../../../lib/shapes/readings.js';
import { trafficCounters, urlCounters, wordCounters } from '../../../lib/shapes/web-counters.js';
import { fractionOf, ingest, readAll } from '../../../lib/steps.js';
import { rate } from '../rate.js';
import { cachedGets } from './cached.js';
import { countAndRead } from './counters.js';
import { ingestThen, SEQUEL_NAMES } from './ingest.js';
import { limiter } from './limiter.js';
import { mixed } from './mixed.js';
import { singlePuts } from './puts.js';

function ingestAndRead(shape, figure, divisor = 5) {
  async function run({ store, records }) {
    const count = fractionOf(records, divisor);
    return rate(figure, count, await ingest(store, shape, count), await readAll(store, shape, count));
  }
  return { types: shape.types, run };
}

const WORKLOADS = {
  ...Object.fromEntries(SEQUEL_NAMES.map((name) => [name, { types: strings.types, run: ingestThen }])),
  counters: countAndRead(plainCounters, 'counters'),
  puts: { types: strings.types, run: singlePuts },
  objects: ingestAndRead(objects, 'objectsRead'),
  integers: ingestAndRead(integers, 'integersRead'),
  mixed: { types: strings.types, run: mixed },
  urls: countAndRead(urlCounters, 'urls'),
  words: countAndRead(wordCounters, 'words'),
  // SQLite would add these in a table with a column for each field, and its adapter has one column for the value.
  fields: { ...countAndRead(trafficCounters, 'fields'), without: 'better-sqlite3' },
  series: ingestAndRead(readings, 'seriesRead'),
  profiles: ingestAndRead(profiles, 'profilesRead', 10),
  limiter: { types: plainCounters.types, run: limiter },
  cached: { types: strings.types, run: cachedGets },
};

export const WORKLOAD_NAMES = Object.keys(WORKLOADS);

/**
 * Groups workloads into processes. An LSM engine merges in the background, so whatever is timed "right after ingest"
 * needs an ingest of its own. A B-tree stays as it is while it is read, so one ingest serves its read and its gets.
 * The merge stays apart even then: lmdb scans its compacted copy more slowly in a process that has read the original.
 */
export function planJobs(engine, chosen) {
  const workloads = chosen.filter((name) => WORKLOADS[name].without !== engine);
  const shared = ENGINES[engine].kind === 'btree' ? ['read', 'get'].filter((name) => workloads.includes(name)) : [];
  const alone = workloads.filter((name) => !shared.includes(name)).map((name) => [name]);
  return shared.length > 0 ? [shared, ...alone] : alone;
}

/** Runs one group from planJobs on a new store in `dir`, and returns its figures by name. `openOne` makes the store. */
export async function runJob({ engine, workloads, records, dir }, openOne = openStore) {
  const { types, run } = WORKLOADS[workloads[0]];
  const store = await openOne(engine, dir, types);
  const figures = await run({ store, records, dir, kind: ENGINES[engine].kind }, workloads);
  await store.close();
  return figures;
}
