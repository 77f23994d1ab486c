import { type Command, Option } from 'commander';
import { type MergeExecutor, type MergeOptions, mergeStores } from '../../index.js';
import { examples, usageError, wholeNumber } from '../flags.js';
import { expandStores, warnOfRepeats } from '../paths.js';
import { addStoreFlags, type StoreFlags, storeOptions } from '../stores.js';
import { sayDone, warn } from '../terminal/output.js';
import { withProgress } from '../terminal/progress.js';
import { counted } from '../terminal/units.js';
import { QUEUE_FLAG } from './worker.js';

interface MergeFlags extends StoreFlags, Pick<MergeOptions, 'as'> {
  redis?: string;
  queue?: string;
  jobs?: number;
  wait?: number;
}

export function registerMerge(program: Command): void {
  const verb = program
    .command('merge')
    .description('build a new store from the rows of others')
    .argument('<out>', 'the new store, which must not exist')
    .argument('<in...>', 'the stores to read, or patterns for them; they are not changed')
    .addOption(
      new Option('--as <write>', 'for a key in several: with put the last wins, with insert the first, and delta adds')
        .choices(['put', 'insert', 'delta'])
        .default('put'),
    )
    .option('--redis <url>', 'merge on the machines where runfold worker runs, and not here')
    .option(...QUEUE_FLAG)
    .option('--jobs <count>', 'with --redis: jobs queued or under way at a time (default: 64)', wholeNumber(1, 100_000))
    .option(
      '--wait <seconds>',
      'with --redis: how long to go on without Redis or a worker (default: 30)',
      wholeNumber(1, 1e6),
    )
    .addHelpText('after', examples({ "Add up a year's counters": 'merge year months/* --as delta' }))
    .action(merge);
  addStoreFlags(verb);
}

async function merge(output: string, args: string[], flags: MergeFlags): Promise<void> {
  const inputs = expandStores(args);
  if (flags.as === 'delta') warnOfRepeats(inputs);
  const options = { ...storeOptions(flags), as: flags.as, executor: await executorOf(flags) };
  await withProgress('Merging', (watch) => mergeStores(inputs, output, { ...options, ...watch }));
  sayDone(`Merged ${counted(inputs.length, 'store')} into ${output}`);
}

async function executorOf({ redis, queue, jobs, wait }: MergeFlags): Promise<MergeExecutor | undefined> {
  if (redis === undefined) {
    if ((queue ?? jobs ?? wait) !== undefined) throw usageError('--queue, --jobs and --wait need --redis.');
    return undefined;
  }
  const { clusterExecutor } = await import('../../adapters/cluster/index.js');
  return clusterExecutor({ redis, queue, jobs, waitMs: wait && wait * 1000, onWait: warn });
}
