// Sums a CSV by key in each way, from the start of its first process to a file of sorted sums.

import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { withTempDir } from '../../lib/child.js';
import { formatBytes, formatCount, formatRatio, formatSeconds, formatTable, formatTarget } from '../../lib/format.js';
import { median, timed } from '../../lib/measure.js';
import { checkSums, writeTable } from './table.js';
import { BUDGET_MIB, SUBJECT, VARIABLES, WAYS } from './ways.js';

/** GNU time gives the peak of the largest process. */
async function runWay({ script, untimed }, cwd, expected) {
  mkdirSync(cwd);
  const run = (program, ...args) => promisify(execFile)(program, args, { cwd, env: { ...process.env, ...VARIABLES } });
  const seconds = await timed(() => run('time', '-f', '%M', '-o', 'peak.txt', 'bash', '-eo', 'pipefail', '-c', script));
  if (untimed) await run('bash', '-c', untimed);
  checkSums(join(cwd, 'sums.tsv'), expected);
  const peakBytes = Number(readFileSync(join(cwd, 'peak.txt'), 'utf8')) * 1024;
  rmSync(cwd, { recursive: true });
  return { seconds, peakBytes };
}

function measure({ rows, keys, rounds }) {
  return withTempDir(async (dir) => {
    const file = join(dir, 'orders.csv');
    const expected = writeTable(file, rows, keys);
    const runs = [];
    for (let round = 0; round < rounds; round++) {
      for (const [way, steps] of Object.entries(WAYS)) {
        runs.push({ way, ...(await runWay(steps, join(dir, 'work'), expected)) });
      }
    }
    const ways = Object.keys(WAYS).map((way) => {
      const own = runs.filter((run) => run.way === way);
      const peakBytes = Math.max(...own.map((run) => run.peakBytes));
      return { way, seconds: median(own.map((run) => run.seconds)), peakBytes };
    });
    return { fileBytes: statSync(file).size, sums: expected.size, ways };
  });
}

function report({ fileBytes, sums, ways }, { rows }) {
  const own = ways.find(({ way }) => way === SUBJECT);
  const lines = ways.map(({ way, seconds, peakBytes }) => {
    const figures = [way, formatSeconds(seconds), formatCount(rows / seconds), formatBytes(peakBytes)];
    if (way.startsWith('runfold'))
      return [...figures, '', formatTarget(`${BUDGET_MIB} MiB`, peakBytes <= BUDGET_MIB * 2 ** 20)];
    const ratio = seconds / own.seconds;
    return [...figures, formatRatio(ratio), WAYS[way].isTarget ? formatTarget('faster', ratio > 1) : ''];
  });
  return `${formatTable([['Way', 'Time', 'Rows a second', 'Peak memory', "runfold's lead", 'Target'], ...lines])}

${formatCount(rows)} rows (${formatBytes(fileBytes)}) become ${formatCount(sums)} sorted sums in a file, and each sum is checked.
Only runfold also leaves a synced store. Peak memory is that of the largest process, all of it.`;
}

export const sums = { title: 'A CSV summed by key', measure, report };
