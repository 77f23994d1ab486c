// Times the engine's hot parts alone, to compare one version of a part with the next. `--help` lists the options.

import { runInChild } from '../lib/child.js';
import { formatCount, formatTable } from '../lib/format.js';
import { runSuite } from '../lib/suite.js';
import { PARTS } from './parts/cases.js';

const TIMER = new URL('./parts/time.js', import.meta.url);

const experiment = (part) => ({
  title: PARTS[part].title,
  measure: ({ ms }) => runInChild(TIMER, 'timePart', { part, ms }),
  report: (results) =>
    formatTable([
      ['Step', `${PARTS[part].unit} a second`, 'Margin'],
      ...results.map(({ step, rate, marginPercent }) => [step, formatCount(rate), `±${marginPercent.toFixed(1)}%`]),
    ]),
});

await runSuite({
  name: 'parts',
  sizes: { ms: { full: 1000, about: 'milliseconds for each step' } },
  experiments: Object.fromEntries(Object.keys(PARTS).map((part) => [part, experiment(part)])),
});
