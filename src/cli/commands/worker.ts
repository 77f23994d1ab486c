import type { Command } from 'commander';
import type { RedisOptions } from '../../adapters/cluster/address.js';
import { examples, wholeNumber } from '../flags.js';
import { interruption } from '../signals.js';
import { addOperatorFlag, type StoreFlags } from '../stores.js';
import { say } from '../terminal/output.js';

interface WorkerFlags extends RedisOptions, StoreFlags {
  root?: string;
}

const LINGER_MS = 1000;

export const QUEUE_FLAG = ['--queue <name>', 'keeps clusters that share one Redis apart (default: runfold)'] as const;

export function registerWorker(program: Command): void {
  const verb = program
    .command('worker')
    .description('run the jobs of merges that were started with --redis')
    .requiredOption('--redis <url>', 'such as redis://host:6379; a password can be in RUNFOLD_REDIS_PASSWORD')
    .option(...QUEUE_FLAG)
    .option('--root <folder>', 'touch nothing outside this folder (default: the current one)')
    .option('--workers <count>', 'jobs at a time, each in a thread (default: one a core)', wholeNumber(1, 256))
    .addHelpText('after', examples({ 'On each machine': 'worker --redis redis://127.0.0.1:6379 --root /mnt/shared' }))
    .action(work);
  addOperatorFlag(verb);
}

async function work({ redis, queue, root = '.', workers, operator }: WorkerFlags): Promise<void> {
  const { runWorker } = await import('../../adapters/cluster/worker.js');
  try {
    await runWorker({ redis, queue, root, workers, operator, signal: interruption(), log: say });
  } finally {
    // BullMQ keeps its timers for as long as Redis owes it an answer.
    setTimeout(() => process.exit(), LINGER_MS).unref();
  }
}
