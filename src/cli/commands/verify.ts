import type { Command } from 'commander';
import { verify } from '../../index.js';
import { EXIT } from '../exit.js';
import { examples } from '../flags.js';
import { toJson } from '../json.js';
import { printable, sayDone, warn } from '../terminal/output.js';
import { withProgress } from '../terminal/progress.js';
import { counted } from '../terminal/units.js';
import { printLines } from '../writers/rows.js';

export function registerVerify(program: Command): void {
  program
    .command('verify')
    .description('check every byte of a store, and list any damage')
    .argument('<store>', "the store's folder")
    .option('--json', 'print the report as JSON')
    .addHelpText('after', examples({ 'Repair only if need be': 'verify sales || runfold repair sales saved' }))
    .action(verifyStore);
}

async function verifyStore(path: string, flags: { json?: boolean }): Promise<void> {
  const report = await withProgress('Verifying', (watch) => verify(path, watch));
  if (flags.json) await printLines([report], toJson);
  else await printLines(report.damage, ({ message }) => printable(message));
  if (report.ok) return sayDone(`${path} is sound. Verified`);
  warn(
    `${path} is damaged in ${counted(report.damage.length, 'place')}. Restore a backup, or save the rest with: runfold repair ${path} OUT`,
  );
  process.exitCode = EXIT.damage;
}
