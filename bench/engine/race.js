// Races runfold against the stores a Node user can install. `--help` lists the options.

import { runInChild } from '../lib/child.js';
import { ENGINES, versionOf } from '../lib/engines/index.js';
import { formatSeconds } from '../lib/format.js';
import { describeHardware, median, timed } from '../lib/measure.js';
import { resultsPath, save } from '../lib/results.js';
import { raceChart } from './race/chart.js';
import { parseOptions, USAGE } from './race/options.js';
import { formatReport } from './race/report.js';
import { planJobs } from './race/workloads/index.js';

const here = (path) => new URL(path, import.meta.url);

/** Engines take turns within a round, so that a slow spell of the machine does not fall on one of them alone. */
async function runJobs({ engines, workloads, records, rounds }) {
  const samples = Object.fromEntries(engines.map((engine) => [engine, []]));
  for (let round = 1; round <= rounds; round++) {
    for (const engine of engines) {
      for (const job of planJobs(engine, workloads)) {
        const seconds = await timed(async () => {
          samples[engine].push(
            await runInChild(here('race/workloads/index.js'), 'runJob', { engine, workloads: job, records }),
          );
        });
        console.error(`round ${round}/${rounds}  ${engine}  ${job.join(', ')}  ${formatSeconds(seconds)}`);
      }
    }
  }
  return samples;
}

function medianFigures(samples) {
  const names = new Set(samples.flatMap(Object.keys));
  return Object.fromEntries([...names].map((name) => [name, median(samples.flatMap((sample) => sample[name] ?? []))]));
}

async function race(options) {
  const { records, rounds, saved } = options;
  const hardware = describeHardware();
  if (saved && saved.hardware !== hardware) console.error(`Warning: the saved figures are from ${saved.hardware}.`);
  const overhead = await runInChild(here('race/workloads/overhead.js'), 'measureOverhead');
  const samples = await runJobs(options);

  const date = new Date().toISOString();
  const engines = {};
  for (const engine of Object.keys(ENGINES)) {
    if (samples[engine]) {
      engines[engine] = { version: versionOf(engine), date, rounds, figures: medianFigures(samples[engine]) };
    } else if (saved?.engines[engine]) {
      engines[engine] = { ...saved.engines[engine], saved: true };
    }
  }
  return { records, hardware, overhead, engines };
}

async function main() {
  const options = parseOptions(process.argv.slice(2));
  if (options.help) return console.log(USAGE);

  const results = await race(options);
  const json = `${JSON.stringify(results, null, 2)}\n`;
  if (options.json) {
    save(options.json, json);
  } else if (options.isFull) {
    save(resultsPath('race.json'), json);
    save(resultsPath('race.svg'), raceChart(results));
  }
  console.log(`\n${formatReport(results)}\n`);
}

try {
  await main();
} catch (error) {
  console.error(`The race failed: ${error.message}`);
  process.exitCode = 1;
}
