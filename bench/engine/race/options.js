import { readFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { ENGINES, SUBJECT } from '../../lib/engines/index.js';
import { choices, positiveInteger, userPath } from '../../lib/flags.js';
import { WORKLOAD_NAMES } from './workloads/index.js';

const FULL_RECORDS = 5_000_000;
const ENGINE_NAMES = Object.keys(ENGINES);

export const USAGE = `Usage: node bench/engine/race.js [options]

  --records N       size of the race (default ${FULL_RECORDS}, or that of the --against file)
  --engines a,b     ${ENGINE_NAMES.join(', ')}
  --workloads x,y   ${WORKLOAD_NAMES.join(', ')}
  --rounds N        repeat, and report the median (default 1)
  --json FILE       save the results
  --against FILE    measure only --engines (default ${SUBJECT}) and take the others from saved results

The whole race at full size saves its results and chart in bench/results/, unless --json names another place.`;

export function parseOptions(args) {
  const flags = ['records', 'engines', 'workloads', 'rounds', 'json', 'against'].map((name) => [
    name,
    { type: 'string' },
  ]);
  const { values } = parseArgs({ args, options: { ...Object.fromEntries(flags), help: { type: 'boolean' } } });

  const saved = values.against && JSON.parse(readFileSync(userPath(values.against), 'utf8'));
  if (values.against && !saved?.engines) throw new Error(`${values.against} does not hold the results of a race`);
  const records = positiveInteger('records', values.records ?? saved?.records ?? FULL_RECORDS);
  if (saved && saved.records !== records) {
    throw new Error(
      `${values.against} was measured at ${saved.records} records, and rates at ${records} would not compare`,
    );
  }
  return {
    help: values.help,
    records,
    engines: choices('engines', values.engines ?? (saved ? SUBJECT : undefined), ENGINE_NAMES),
    workloads: choices('workloads', values.workloads, WORKLOAD_NAMES),
    rounds: positiveInteger('rounds', values.rounds ?? 1),
    json: values.json && userPath(values.json),
    saved,
    isFull: records === FULL_RECORDS && !values.engines && !values.workloads && !saved,
  };
}
