import type { Command } from 'commander';
import type { Store } from '../../index.js';
import { examples } from '../flags.js';
import { toJson } from '../json.js';
import { addRangeFlags, type RangeFlags, rangeOf } from '../keys.js';
import { addOperatorFlag, reading, type StoreFlags } from '../stores.js';
import { jsonLine, printLines, printRows, type Row, rowsOf } from '../writers/rows.js';
import { bareExpiry, bareLine } from '../writers/text.js';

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
        'Number keys from 100 up to 200': 'scan users --json-keys --gte 100 --lt 200',
      }),
    )
    .action((path: string, flags: ScanFlags) => reading(path, flags, (db) => scan(db, flags)));
  addOperatorFlag(addRangeFlags(verb));
}

function scan(db: Store, flags: ScanFlags): Promise<void> {
  const range = rangeOf(flags);
  if (flags.keys) return printLines(db.keys(range), flags.json ? toJson : bareLine);
  return printRows(rowsOf(db, range), flags.json ? jsonLine : textLine);
}

function textLine([key, value, expiresAt]: Row): string {
  return `${bareLine(key)}\t${bareLine(value)}${expiresAt === undefined ? '' : `\t${bareExpiry(expiresAt)}`}`;
}
