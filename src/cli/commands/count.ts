import type { Command } from 'commander';
import { addBoundsFlags, type BoundsFlags, boundsOf } from '../bounds.js';
import { examples } from '../flags.js';
import { addOperatorFlag, reading, type StoreFlags } from '../stores.js';
import { print } from '../terminal/output.js';

export function registerCount(program: Command): void {
  const verb = program
    .command('count')
    .description('print the number of rows')
    .argument('<store>', "the store's folder")
    .addHelpText('after', examples({ 'All rows': 'count sales', 'Those that begin with O': 'count sales --prefix O' }))
    .action(count);
  addOperatorFlag(addBoundsFlags(verb));
}

async function count(path: string, flags: BoundsFlags & StoreFlags): Promise<void> {
  await print(`${await reading(path, flags, (db) => db.count(boundsOf(db, flags)))}\n`);
}
