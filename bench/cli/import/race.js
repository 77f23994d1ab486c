// Runs each way of a job in turn, for several rounds.

import { statSync } from 'node:fs';
import { join } from 'node:path';
import { withTempDir } from '../../lib/child.js';
import { formatBytes, formatCount, formatRatio, formatSeconds, formatTable, formatTarget } from '../../lib/format.js';
import { median } from '../../lib/measure.js';
import { writeRows } from './files.js';
import { runWay } from './ways.js';

const RESULTS = { store: 'a sorted store, synced', text: 'a file of sorted text' };

async function measure({ file, ways }, { rows, keys, rounds }, dir) {
  const expected = writeRows(join(dir, 'input'), file, rows, keys);
  const runs = ways.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, way] of ways.entries()) runs[index].push(await runWay(way, dir, expected, file.scales.length));
  }
  const figures = ways.map(({ name, result }, index) => ({
    name,
    result,
    seconds: median(runs[index].map(({ seconds }) => seconds)),
    peakBytes: Math.max(...runs[index].map(({ peakBytes }) => peakBytes)),
  }));
  return { fileBytes: statSync(join(dir, 'input')).size, sums: expected.size, ways: figures };
}

function report({ target }, { fileBytes, sums, ways }, { rows }) {
  const lines = ways.map(({ name, result, seconds, peakBytes }) => {
    const lead = seconds / ways.find((way) => way.name === 'runfold' && way.result === result).seconds;
    const figures = [name, RESULTS[result], formatSeconds(seconds), formatBytes(peakBytes)];
    return [
      ...figures,
      name === 'runfold' ? '' : formatRatio(lead),
      name === target ? formatTarget('1x', lead >= 1) : '',
    ];
  });
  return `${formatTable([['Way', 'Makes', 'Time', 'Peak memory', "runfold's lead", 'Target'], ...lines])}

${formatCount(rows)} rows (${formatBytes(fileBytes)}) become ${formatCount(sums)} sorted sums, and each sum is checked.
Peak memory is that of the largest process, all of it.`;
}

export function raceOf(job) {
  return {
    title: job.title,
    measure: (sizes) => withTempDir((dir) => measure(job, sizes, dir)),
    report: (result, sizes) => report(job, result, sizes),
  };
}
