// Redraws the race from saved results, without running it.

import { readFileSync, writeFileSync } from 'node:fs';
import { raceChart } from './race/chart.js';

const [input, output, figures] = process.argv.slice(2);
if (output) {
  writeFileSync(output, raceChart(JSON.parse(readFileSync(input, 'utf8')), { figures: figures?.split(',') }));
} else {
  console.error('Usage: node bench/engine/draw-race.js RESULTS.json CHART.svg [figure,figure,...]');
  process.exitCode = 1;
}
