/**
 * The command line of a set of experiments.
 *
 * @typedef {object} Experiment
 * @property {string} title
 * @property {(sizes, paths) => Promise<unknown>} measure Gives plain JSON, and throws on a wrong result.
 * @property {(result, sizes) => string} report Markdown.
 *
 * @typedef {object} Suite
 * @property {string} name
 * @property {Record<string, { full: number, about: string }>} sizes Each becomes a flag.
 * @property {Record<string, string>} [paths] Flags that must name a path, and what each is for.
 * @property {Record<string, Experiment>} experiments
 * @property {(results) => string | undefined} [chart] SVG, if the results hold anything to draw.
 */

import { existsSync, readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { isDeepStrictEqual, parseArgs } from 'node:util';
import { CHECKOUT } from './checkout.js';
import { choices, existingPath, positiveInteger, userPath } from './flags.js';
import { describeHardware } from './measure.js';
import { resultsPath, save } from './results.js';

function usage({ name, paths, sizes, experiments, chart }) {
  const line = (term, about) => `  ${term.padEnd(16)}${about}`;
  return [
    `Usage: node ${relative(CHECKOUT, process.argv[1])} [options]\n`,
    ...Object.entries(paths ?? {}).map(([flag, about]) => line(`--${flag} PATH`, `${about} (required)`)),
    line('--only a,b', 'run only these experiments'),
    ...Object.entries(sizes).map(([flag, { full, about }]) => line(`--${flag} N`, `${about} (default ${full})`)),
    line('--json FILE', `save the results${chart ? ', and the chart beside them' : ''}`),
    line('', 'With --only, it keeps the other experiments that it has from this machine, at these sizes.'),
    '\nExperiments:',
    ...Object.entries(experiments).map(([key, { title }]) => line(key, title)),
    ...(paths ? [] : [`\nWith no options, the results are saved as bench/results/${name}.json.`]),
  ].join('\n');
}

function comparableIn(path, { hardware, sizes }) {
  const saved = existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')) : {};
  return saved.hardware === hardware && isDeepStrictEqual(saved.sizes, sizes) ? saved.experiments : {};
}

async function run(suite, args) {
  const pathFlags = Object.keys(suite.paths ?? {});
  const flags = ['only', 'json', ...pathFlags, ...Object.keys(suite.sizes)].map((flag) => [flag, { type: 'string' }]);
  const { values } = parseArgs({ args, options: { ...Object.fromEntries(flags), help: { type: 'boolean' } } });
  if (values.help) return console.log(usage(suite));
  const sizes = Object.fromEntries(
    Object.entries(suite.sizes).map(([flag, { full }]) => [flag, positiveInteger(flag, values[flag] ?? full)]),
  );
  const paths = Object.fromEntries(pathFlags.map((flag) => [flag, existingPath(flag, values[flag])]));
  const chosen = choices('only', values.only, Object.keys(suite.experiments));
  const path = values.json ? userPath(values.json) : resultsPath(`${suite.name}.json`);

  const results = { hardware: describeHardware(), date: new Date().toISOString(), sizes, experiments: {} };
  if (values.only && values.json) results.experiments = comparableIn(path, results);
  console.log(`On ${results.hardware}.`);
  if (Object.entries(suite.sizes).some(([flag, { full }]) => sizes[flag] !== full)) {
    console.log('The targets are set for the default sizes, and this run has others.');
  }
  for (const key of chosen) {
    const { title, measure, report } = suite.experiments[key];
    console.log(`\n### ${title}\n`);
    results.experiments[key] = await measure(sizes, paths);
    console.log(report(results.experiments[key], sizes));
  }

  if (args.length > 0 && !values.json) return;
  save(path, `${JSON.stringify(results, null, 2)}\n`);
  const svg = suite.chart?.(results);
  if (svg) save(`${path.replace(/\.json$/, '')}.svg`, svg);
}

/** @param {Suite} suite */
export async function runSuite(suite) {
  try {
    await run(suite, process.argv.slice(2));
  } catch (error) {
    console.error(`The benchmark failed: ${error.message}`);
    process.exitCode = 1;
  }
}
