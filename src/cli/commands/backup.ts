import type { Command } from 'commander';
import { examples } from '../flags.js';
import { addOperatorFlag, reading, type StoreFlags } from '../stores.js';
import { sayDone } from '../terminal/output.js';
import { withProgress } from '../terminal/progress.js';

export function registerBackup(program: Command): void {
  const verb = program
    .command('backup')
    .description('copy a store, also while a program writes to it')
    .argument('<store>', "the store's folder")
    .argument('<out>', 'the copy, which must not exist; it is a store like any other')
    .addHelpText('after', examples({ "Keep today's state": 'backup sales backups/monday' }))
    .action(backup);
  addOperatorFlag(verb);
}

async function backup(path: string, output: string, flags: StoreFlags): Promise<void> {
  await reading(path, flags, (db) => withProgress('Copying', (watch) => db.checkpoint(output, watch)));
  sayDone(`Copied ${path} to ${output}`);
}
