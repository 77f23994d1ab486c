import type { Command } from 'commander';
import { open } from '../../index.js';
import { examples } from '../flags.js';
import { addBoundsFlags, type BoundsFlags, boundsOf } from '../keys.js';
import { addStoreFlags, closingAfter, type StoreFlags, storeOptions } from '../stores.js';
import { sayDone } from '../terminal/output.js';
import { withProgress } from '../terminal/progress.js';
import { formatBytes } from '../terminal/units.js';

export function registerOptimize(program: Command): void {
  const verb = program
    .command('optimize')
    .description('merge a store fully, for the fastest reads and the least space')
    .argument('<store>', "the store's folder")
    .addHelpText('after', examples({ Everything: 'optimize sales', 'Only a range': 'optimize sales --prefix O' }))
    .action(optimize);
  addStoreFlags(addBoundsFlags(verb));
}

async function optimize(path: string, flags: BoundsFlags & StoreFlags): Promise<void> {
  const bounds = boundsOf(flags);
  const change = await closingAfter(
    await open(path, { ...storeOptions(flags), createIfMissing: false }),
    async (db) => {
      const shape = (): string => `${formatBytes(db.stats().diskBytes)} at depth ${db.stats().depth}`;
      const before = shape();
      await withProgress('Optimizing', (watch) => db.optimize(bounds, watch));
      return `from ${before} to ${shape()}`;
    },
  );
  sayDone(`Optimized ${path} ${change}`);
}
