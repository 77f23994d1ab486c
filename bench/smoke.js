// Runs every benchmark at a tiny size, to show that it still works. Its figures mean nothing, and none is kept.

import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { CHECKOUT } from './lib/checkout.js';
import { withTempDir } from './lib/child.js';
import { formatSeconds } from './lib/format.js';
import { timed } from './lib/measure.js';

const BENCH = join(CHECKOUT, 'bench');
const NOT_GROUPS = ['lib', 'node_modules', 'results'];
const TIMEOUT_MS = 10 * 60_000;

/**
 * Two lanes run side by side, each in order. No benchmark's first run picks cases, so a new case is run unasked.
 * `chart` is a file that the run must have drawn. `more` holds arguments that may contain spaces.
 */
const LANES = [
  [
    { script: 'engine/race.js', args: '--records 2000 --json race.json' },
    { script: 'engine/race.js', args: '--against race.json --workloads puts --json again.json' },
    { script: 'engine/draw-race.js', args: 'race.json race.svg', chart: 'race.svg' },
    // Saved results may be older than a workload.
    { script: 'engine/race.js', args: '--records 2000 --engines lmdb --workloads puts --json old.json' },
    { script: 'engine/race.js', args: '--against old.json --workloads urls --json gaps.json' },
    { script: 'engine/draw-race.js', args: 'gaps.json gaps.svg', chart: 'gaps.svg' },
    { script: 'engine/parts.js', args: '--ms 4' },
    { script: 'engine/heuristics.js', args: '--records 8000 --pairs 1' },
    { script: 'engine/compare.js', args: '--records 1000 --pairs 1', more: ['--with', CHECKOUT] },
    { script: 'engine/services.js', args: '--records 2000 --pairs 1 --members 1000 --trials 2' },
  ],
  [
    {
      script: 'engine/scale.js',
      args: '--records 5000 --writes 5000 --burst 500 --rounds 1 --json s.json',
      chart: 's.svg',
    },
    {
      script: 'engine/merges.js',
      args: '--records 3000 --stores 10 --counters 500 --smallest 100 --sets 5 --rounds 1',
    },
    { script: 'adapters/level.js', args: '--records 2000 --rounds 2' },
    { script: 'adapters/serve.js', args: '--clients 4 --requests 100 --rounds 1' },
    { script: 'adapters/cluster.js', args: '--counters 500' },
    { script: 'cli/import.js', args: '--rows 2000 --keys 200 --rounds 1' },
    { script: 'engine/cliffs.js', args: '--percent 1 --idle 10 --rounds 1' },
  ],
];

/** The scripts in bench/ and in each group's folder, and any deeper one that runs a suite. */
function entryPoints(folders = []) {
  return readdirSync(join(BENCH, ...folders), { withFileTypes: true }).flatMap((entry) => {
    const parts = [...folders, entry.name];
    const path = join(BENCH, ...parts);
    if (entry.isDirectory()) return NOT_GROUPS.includes(parts[0]) ? [] : entryPoints(parts);
    if (!/\.[cm]?js$/.test(path) || path === import.meta.filename) return [];
    return folders.length < 2 || readFileSync(path, 'utf8').includes('runSuite(') ? [parts.join('/')] : [];
  });
}

async function run({ script, args, more = [], chart }, cwd) {
  // The benchmarks resolve paths against INIT_CWD, which npm has set to the checkout.
  const options = { cwd, env: { ...process.env, INIT_CWD: cwd }, timeout: TIMEOUT_MS };
  await promisify(execFile)(process.execPath, [join(BENCH, script), ...args.split(' '), ...more], options);
  if (chart && !readFileSync(join(cwd, chart), 'utf8').includes('</svg>')) throw new Error(`${chart} is not a chart`);
}

function fail(message) {
  console.error(`FAILED  ${message}`);
  process.exitCode = 1;
}

async function runLane(lane, dir) {
  for (const listed of lane) {
    if (process.exitCode) return;
    try {
      console.log(`ok  ${listed.script} ${listed.args}  ${formatSeconds(await timed(() => run(listed, dir)))}`);
    } catch (error) {
      fail(`${listed.script}\n${error.stdout ?? ''}${error.message}`);
    }
  }
}

const covered = new Set(LANES.flat().map(({ script }) => script));
for (const script of entryPoints()) if (!covered.has(script)) fail(`${script} is not among the runs in bench/smoke.js`);
await withTempDir((dir) => Promise.all(LANES.map((lane) => runLane(lane, dir))));
