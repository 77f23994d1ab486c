import type { Command } from 'commander';
import { addBoundsFlags, type BoundsFlags, boundsOf } from '../bounds.js';
import { examples } from '../flags.js';
import { addStoreFlags, changing, type StoreFlags } from '../stores.js';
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
  const change = await changing(path, flags, async (db) => {
    const bounds = boundsOf(db, flags);
    const shape = (): string => `${formatBytes(db.stats().diskBytes)} at depth ${db.stats().depth}`;
    const before = shape();
    await withProgress('Optimizing', (watch) => db.optimize(bounds, watch));
    return `from ${before} to ${shape()}`;
  });
  sayDone(`Optimized ${path} ${change}`);
}
