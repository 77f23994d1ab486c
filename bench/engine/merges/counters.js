// Sums eight stores of counters into a new one, with each engine from stores of its own.

import { join } from 'node:path';
import { runInChild, withTempDir } from '../../lib/child.js';
import { checkSums, openCounters, sourceDirs } from '../../lib/counter-stores.js';
import { ENGINES, SUBJECT } from '../../lib/engines/index.js';
import { formatCount, formatRatio, formatSeconds, formatTable, formatTarget } from '../../lib/format.js';
import { timed } from '../../lib/measure.js';
import { PEER_WAYS } from './peer-ways.js';

const STORES = 8;
const MIN_RATIO = 5;
const BUILDER = new URL('../../lib/counter-stores.js', import.meta.url);

async function sumWithRunfold(input, output) {
  const { mergeStores } = await import('../../../dist/index.js');
  return timed(() => mergeStores(sourceDirs(input), output, { as: 'delta' }));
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

async function measure({ counters: size }) {
  const results = [];
  for (const engine of Object.keys(ENGINES)) {
    await withTempDir(async (root) => {
      const input = { engine, root, stores: STORES, size };
      await runInChild(BUILDER, 'buildSources', input);
      for (const way of waysOf(engine)) results.push(await runInChild(import.meta.url, 'sumStores', { ...input, way }));
    });
  }
  return results;
}

function report(results, { counters: size }) {
  const own = results.find(({ engine }) => engine === SUBJECT);
  const rows = results.map((result) => {
    const { engine, way, seconds } = result;
    const ratio = seconds / own.seconds;
    const target = PEER_WAYS[way]?.looksUp ? formatTarget(`${MIN_RATIO}x`, ratio >= MIN_RATIO) : '';
    const rate = formatCount((STORES * size) / seconds);
    return [engine, way, formatSeconds(seconds), rate, result === own ? '' : formatRatio(ratio), target];
  });
  return `${formatTable([['Engine', 'Way', 'Time', 'Rows a second', "runfold's lead", 'Target'], ...rows])}

${STORES} compacted stores of ${formatCount(size)} counters each, over ${formatCount(2 * size)} keys, from opening them to a synced result.
The target is set against reading, adding and writing. A merge by hand shows what more code can get from a peer.`;
}

export const counters = { title: 'Stores of overlapping counters, summed', measure, report };
