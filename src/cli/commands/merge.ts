import { type Command, Option } from 'commander';
import { type MergeOptions, mergeStores } from '../../index.js';
import { examples } from '../flags.js';
import { addStoreFlags, type StoreFlags, storeOptions } from '../stores.js';
import { sayDone } from '../terminal/output.js';
import { withProgress } from '../terminal/progress.js';
import { counted } from '../terminal/units.js';

interface MergeFlags extends StoreFlags, Pick<MergeOptions, 'as'> {}

export function registerMerge(program: Command): void {
  const verb = program
    .command('merge')
    .description('build a new store from the rows of others')
    .argument('<out>', 'the new store, which must not exist')
    .argument('<in...>', 'the stores to read, which are not changed')
    .addOption(
      new Option('--as <write>', 'for a key in several: with put the last wins, with insert the first, and delta adds')
        .choices(['put', 'insert', 'delta'])
        .default('put'),
    )
    .addHelpText('after', examples({ "Add up a year's counters": 'merge year months/* --as delta' }))
    .action(merge);
  addStoreFlags(verb);
}

async function merge(output: string, inputs: string[], flags: MergeFlags): Promise<void> {
  const options = { ...storeOptions(flags), as: flags.as };
  await withProgress('Merging', (watch) => mergeStores(inputs, output, { ...options, ...watch }));
  sayDone(`Merged ${counted(inputs.length, 'store')} into ${output}`);
}
