import { COUNTER_TYPES } from '../../../lib/counters.js';
import { objects, strings } from '../../../lib/data.js';
import { ENGINES, openStore } from '../../../lib/engines/index.js';
import { integers } from '../../../lib/integers.js';
import { fractionOf, ingest, readAll } from '../../../lib/steps.js';
import { counters } from './counters.js';
import { ingestThen, SEQUEL_NAMES } from './ingest.js';
import { mixed } from './mixed.js';
import { singlePuts } from './puts.js';

function ingestAndRead(shape, figure) {
  async function run({ store, records }) {
    const count = fractionOf(records, 5);
    const seconds = (await ingest(store, shape, count)) + (await readAll(store, shape, count));
    return { [figure]: count / seconds };
  }
  return { types: shape.types, run };
}

const WORKLOADS = {
  ...Object.fromEntries(SEQUEL_NAMES.map((name) => [name, { types: strings.types, run: ingestThen }])),
  counters: { types: COUNTER_TYPES, run: counters },
  puts: { types: strings.types, run: singlePuts },
  objects: ingestAndRead(objects, 'objectsRead'),
  integers: ingestAndRead(integers, 'integersRead'),
  mixed: { types: strings.types, run: mixed },
};

export const WORKLOAD_NAMES = Object.keys(WORKLOADS);

/**
 * Groups workloads into processes. An LSM engine merges in the background, so whatever is timed "right after ingest"
 * needs an ingest of its own. A B-tree stays as it is while it is read, so one ingest serves its read and its gets.
 * The merge stays apart even then: lmdb scans its compacted copy more slowly in a process that has read the original.
 */
export function planJobs(engine, workloads) {
  const shared = ENGINES[engine].kind === 'btree' ? ['read', 'get'].filter((name) => workloads.includes(name)) : [];
  const alone = workloads.filter((name) => !shared.includes(name)).map((name) => [name]);
  return shared.length > 0 ? [shared, ...alone] : alone;
}

/** Runs one group from planJobs on a new store in `dir`, and returns its figures by name. */
export async function runJob({ engine, workloads, records, dir }) {
  const { types, run } = WORKLOADS[workloads[0]];
  const store = await openStore(engine, dir, types);
  const figures = await run({ store, records, dir, kind: ENGINES[engine].kind }, workloads);
  await store.close();
  return figures;
}
