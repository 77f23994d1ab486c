import type { Command } from 'commander';
import { type Bounds, repair } from '../../index.js';
import { examples } from '../flags.js';
import { toJson } from '../json.js';
import { addStoreFlags, type StoreFlags, storeOptions } from '../stores.js';
import { sayDone, warn } from '../terminal/output.js';
import { withProgress } from '../terminal/progress.js';
import { counted } from '../terminal/units.js';
import { printLines } from '../writers/rows.js';

interface RepairFlags extends StoreFlags {
  json?: boolean;
}

const BOUND_WORDS: Record<string, string> = { gt: 'after', gte: 'from', lt: 'before', lte: 'up to' };

export function registerRepair(program: Command): void {
  const verb = program
    .command('repair')
    .summary('save what can be saved of a damaged store')
    .description('Write what can be saved of a store to a new one, and list the keys that may be missing or stale.')
    .argument('<store>', 'the damaged store, which is not changed')
    .argument('<out>', 'the new store, which must not exist')
    .option('--json', 'print the report as JSON')
    .addHelpText('after', examples({ 'Save the rest': 'repair sales saved' }))
    .action(repairStore);
  addStoreFlags(verb);
}

async function repairStore(path: string, output: string, flags: RepairFlags): Promise<void> {
  const report = await withProgress('Repairing', (watch) => repair(path, output, { ...storeOptions(flags), ...watch }));
  const { damage, rows, suspect } = report;
  for (const { message } of damage) warn(message);
  sayDone(`Saved ${counted(rows, 'row')} to ${output}`);
  if (suspect.length > 0)
    warn(`In ${counted(suspect.length, 'range')}, rows may be missing, stale, or back though deleted.`);
  await (flags.json ? printLines([report], toJson) : printLines(suspect, inWords));
}

function inWords(bounds: Bounds): string {
  const given = Object.entries(bounds).map(([name, key]) => `${BOUND_WORDS[name]} ${toJson(key)}`);
  return given.length === 0 ? 'all keys' : `keys ${given.join(' and ')}`;
}
