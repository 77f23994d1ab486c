// The whole life of a short script. Nothing that this file imports may load the engine, as that is part of the time.

import { expectEqual } from '../../lib/check.js';
import { importBuild } from '../../lib/checkout.js';
import { formatMs } from '../../lib/format.js';
import { timedWithCpu } from '../../lib/measure.js';
import { buildsTable, onBothBuilds } from './builds.js';

/** A start is so short that one pair says little. */
const REPEATS = 5;

const format = (seconds) => formatMs(seconds * 1000);

export async function runScript({ root, dir }) {
  const times = await timedWithCpu(async () => {
    const { open } = await importBuild(root);
    const db = await open(dir);
    await db.put('greeting', 'hello');
    await db.close();
  });
  const db = await (await importBuild(root)).open(dir);
  expectEqual('the value', db.get('greeting'), 'hello');
  await db.close();
  return times;
}

export const start = {
  title: 'A short script: import, open, put, close',
  measure: ({ pairs }, paths) =>
    onBothBuilds(import.meta.url, 'runScript', {}, { other: paths.with, pairs: REPEATS * pairs }),
  report: (pairs) => `${buildsTable(pairs, [
    { label: 'Wall time', figure: 'seconds', format },
    { label: 'CPU time', figure: 'cpuSeconds', format },
  ])}

${pairs.length} pairs, each on a new store. Node's own start is not counted.`,
};
