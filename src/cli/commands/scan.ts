import type { Command } from 'commander';
import type { Store } from '../../index.js';
import { addRangeFlags, boundsOf, type RangeFlags, rangeOf } from '../bounds.js';
import { examples } from '../flags.js';
import { addOperatorFlag, reading, type StoreFlags } from '../stores.js';
import { printEach, printRows, rowsOf, writeJsonRow, writeTextRow } from '../writers/rows.js';

interface ScanFlags extends RangeFlags, StoreFlags {
  keys?: boolean;
  json?: boolean;
}

export function registerScan(program: Command): void {
  const verb = program
    .command('scan')
    .summary('print rows in key order')
    .description('Print rows in key order: the key, a tab and the value, and with expiry a tab and the time.')
    .argument('<store>', "the store's folder")
    .option('--keys', 'print the keys alone')
    .option('--json', 'print JSON, as export does')
    .addHelpText(
      'after',
      examples({
        'The first rows that begin with O': 'scan sales --prefix O --limit 10',
        'The array keys ["Oslo", "2020"] and on': 'scan sales --under Oslo --gte 2020',
        'Number keys from 100 up to 200': 'scan users --gte 100 --lt 200',
      }),
    )
    .action((path: string, flags: ScanFlags) => reading(path, flags, (db) => scan(db, flags)));
  addOperatorFlag(addRangeFlags(verb));
}

function scan(db: Store, flags: ScanFlags): Promise<void> {
  const range = rangeOf(boundsOf(db, flags), flags);
  if (flags.keys) return printEach(db.keys(range), (lines, key) => (flags.json ? lines.json(key) : lines.bare(key)));
  return printRows(rowsOf(db, range), flags.json ? writeJsonRow : writeTextRow);
}
