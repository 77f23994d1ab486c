// Sums eight stores of counters into a new one, with each engine from stores of its own.

import { join } from 'node:path';
import { runInChild, withTempDir } from '../../lib/child.js';
import { checkSums, openCounters, sourceDirs } from '../../lib/counter-stores.js';
import { ENGINES, SUBJECT } from '../../lib/engines/index.js';
import { MIB } from '../../lib/engines/shared.js';
import { formatCount, formatRatio, formatSeconds, formatTable, formatTarget } from '../../lib/format.js';
import { timed } from '../../lib/measure.js';
import { PEER_WAYS } from './peer-ways.js';

const STORES = 8;
const BUILDER = new URL('../../lib/counter-stores.js', import.meta.url);
const DUCKDB = new URL('./duckdb.js', import.meta.url);
/** runfold's defaults on two cores, spelled out so that both sides get the same on any machine. */
const EQUAL_MEANS = { workers: 2, memoryBytes: 256 * MIB };

async function sumWithRunfold(input, output) {
  const { mergeStores } = await import('../../../dist/index.js');
  return timed(() => mergeStores(sourceDirs(input), output, { as: 'delta', ...input.options }));
}

/** Loading the engine and closing its stores are not timed. */
async function sumWithPeer(input, output) {
  await import(`../../lib/engines/${input.engine}.js`);
  const opened = [];
  async function openOne(dir) {
    opened.push(await openCounters(input.engine, dir));
    return opened.at(-1);
  }
  const seconds = await timed(async () => {
    const target = await openOne(output);
    await PEER_WAYS[input.way].run(target, sourceDirs(input), openOne);
    await target.sync();
  });
  for (const store of opened) await store.close();
  return seconds;
}

export async function sumStores(input) {
  const output = join(input.dir, 'sums');
  const seconds = await (input.engine === SUBJECT ? sumWithRunfold : sumWithPeer)(input, output);
  await checkSums(input, output);
  return { engine: input.engine, way: input.way, seconds };
}

const waysOf = (engine) =>
  engine === SUBJECT
    ? ['mergeStores()']
    : Object.keys(PEER_WAYS).filter((way) => (PEER_WAYS[way].only ?? engine) === engine);

/** Builds each engine's sources, and times each of its ways on them. */
async function measure(engines, size, options) {
  const results = [];
  for (const engine of engines) {
    await withTempDir(async (root) => {
      const input = { engine, root, stores: STORES, size, options };
      const [builder, summer] = engine === 'duckdb' ? [DUCKDB, DUCKDB] : [BUILDER, import.meta.url];
      const ways = (await runInChild(builder, 'buildSources', input)) ?? waysOf(engine);
      for (const way of ways) results.push(await runInChild(summer, 'sumStores', { ...input, way }));
    });
  }
  return results;
}

/** `targetOf(result)` is the lead that runfold should have over a result, if any. */
function report(results, size, targetOf) {
  const own = results.find(({ engine }) => engine === SUBJECT);
  const rows = results.map((result) => {
    const { engine, way, seconds } = result;
    const rate = formatCount((STORES * size) / seconds);
    if (result === own) return [engine, way, formatSeconds(seconds), rate, '', ''];
    const ratio = seconds / own.seconds;
    const lead = targetOf(result);
    const target = lead ? formatTarget(`${lead}x`, ratio >= lead) : '';
    return [engine, way, formatSeconds(seconds), rate, formatRatio(ratio), target];
  });
  return `${formatTable([['Engine', 'Way', 'Time', 'Rows a second', "runfold's lead", 'Target'], ...rows])}

${STORES} compacted stores of ${formatCount(size)} counters each, over ${formatCount(2 * size)} keys, from opening them to a synced result.`;
}

export const counters = {
  title: 'Stores of overlapping counters, summed',
  measure: (sizes) => measure(Object.keys(ENGINES), sizes.counters),
  report: (results, sizes) => `${report(results, sizes.counters, ({ way }) => PEER_WAYS[way].looksUp && 5)}
The target is set against reading, adding and writing. A merge by hand shows what more code can get from a peer.`,
};

export const duckdb = {
  title: 'Stores of overlapping counters, summed, against DuckDB',
  measure: (sizes) => measure([SUBJECT, 'duckdb'], sizes.counters, EQUAL_MEANS),
  report: (results, sizes) => `${report(results, sizes.counters, () => 3)}
Each engine has ${EQUAL_MEANS.workers} threads and ${EQUAL_MEANS.memoryBytes / MIB} MiB. The faster of DuckDB's ways is the one that counts.`,
};
