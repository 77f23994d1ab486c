// Runs the crash simulator, real kills and the fuzzers, each round with a new seed, until time is up or one fails.

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { DECODERS, fuzz } from '../test/faults/fuzz.js';
import { killWriters } from '../test/faults/kills.js';
import { SCENARIOS } from '../test/faults/scenarios.js';
import { FIRST_WINDOWS_SEED } from '../test/faults/setups.js';
import { crashAtEveryStep, failAtEveryStep, failAtRandom } from '../test/faults/simulate.js';

const USAGE = `Usage: npm run soak -- [--minutes 10] [--seed N] [--only simulate,windows,kill,fuzz]
A round always ends, so --minutes 0 --seed N replays round N.`;
const KILLS_PER_ROUND = 50;

const totals = { 'simulated crashes': 0, 'failed calls': 0, 'real kills': 0, 'fuzzed files': 0, 'fuzzed keys': 0 };

async function simulate(seed) {
  for (const scenario of Object.keys(SCENARIOS)) {
    const { failures, crashes } = await failAtEveryStep(scenario, seed, 0.1);
    totals['failed calls'] += failures;
    totals['simulated crashes'] +=
      crashes + (await crashAtEveryStep(scenario, seed)) + (await failAtRandom(scenario, seed));
  }
}

const PARTS = {
  simulate,

  windows: (seed) => simulate(FIRST_WINDOWS_SEED + seed),

  async kill(seed) {
    const path = mkdtempSync(join(tmpdir(), 'runfold-soak-'));
    await killWriters(path, seed, KILLS_PER_ROUND).catch((cause) => {
      throw new Error(`The store is kept in ${path}.`, { cause });
    });
    rmSync(path, { recursive: true });
    totals['real kills'] += KILLS_PER_ROUND;
  },

  async fuzz(seed) {
    for (const decoder of DECODERS) {
      const [total, count] = decoder === 'key' ? ['fuzzed keys', 50_000] : ['fuzzed files', 200];
      await fuzz(decoder, seed, count);
      totals[total] += count;
    }
  },
};

function parse() {
  const options = { minutes: { type: 'string' }, seed: { type: 'string' }, only: { type: 'string' } };
  try {
    const { minutes = 10, seed = Date.now() % 1e6, only = Object.keys(PARTS).join() } = parseArgs({ options }).values;
    const parts = only.split(',');
    if (minutes >= 0 && /^\d+$/.test(seed) && parts.every((part) => Object.hasOwn(PARTS, part))) {
      return { endMs: Date.now() + minutes * 60_000, seed: Number(seed), parts };
    }
  } catch {
    // The usage says it better.
  }
  console.error(USAGE);
  process.exit(2);
}

const { endMs, seed: firstSeed, parts } = parse();
for (let seed = firstSeed; seed === firstSeed || Date.now() < endMs; seed++) {
  process.stdout.write(`Seed ${seed}: `);
  for (const part of parts) await PARTS[part](seed);
  const figures = Object.entries(totals).map(([name, count]) => `${count.toLocaleString('en-US')} ${name}`);
  console.log(`passed. So far ${figures.join(', ')}.`);
}
