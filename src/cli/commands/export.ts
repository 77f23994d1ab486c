import { type Command, Option } from 'commander';
import type { Progress, RunLayout, Store } from '../../index.js';
import { addRangeFlags, boundsOf, type RangeFlags, rangeOf } from '../bounds.js';
import { examples } from '../flags.js';
import { addOperatorFlag, reading, type StoreFlags } from '../stores.js';
import { print, printsToFile } from '../terminal/output.js';
import { ProgressLine } from '../terminal/progress.js';
import { totalsOf } from '../writers/chart.js';
import { CsvLayout } from '../writers/csv.js';
import { printRows, type Row, rowsOf, type Write, writeJsonRow } from '../writers/rows.js';

interface ExportFlags extends RangeFlags, StoreFlags {
  format: 'jsonl' | 'csv';
}

export function registerExport(program: Command): void {
  const verb = program
    .command('export')
    .summary('write the rows as JSON Lines or CSV')
    .description('Write the rows to stdout, as JSON Lines that import restores exactly, or as CSV for a spreadsheet.')
    .argument('<store>', "the store's folder")
    .addOption(new Option('--format <format>', 'the kind of output').choices(['jsonl', 'csv']).default('jsonl'))
    .addHelpText(
      'after',
      examples({
        'Everything, exactly': 'export sales | gzip > sales.jsonl.gz',
        'Some of it for a spreadsheet': 'export sales --format csv --prefix O > sales.csv',
      }),
    )
    .action((path: string, flags: ExportFlags) => reading(path, flags, (db) => exportRows(db, flags)));
  addOperatorFlag(addRangeFlags(verb));
}

async function exportRows(db: Store, flags: ExportFlags): Promise<void> {
  const bounds = boundsOf(db, flags);
  const range = rangeOf(bounds, flags);
  const runs = db.layout(bounds);
  // The next program in a pipe may be using the terminal, as a pager does.
  const progress = printsToFile() ? new ProgressLine('Exporting') : undefined;
  try {
    let write: Write<Row> = writeJsonRow;
    if (flags.format === 'csv') {
      const layout = new CsvLayout();
      for (const row of rowsOf(db, range, () => {})) layout.note(row);
      await print(`${layout.header()}\n`);
      write = (lines, row) => lines.text(layout.line(row));
    }
    await printRows(rowsOf(db, range), write, (rows) => progress?.update(estimate(rows, runs)));
  } finally {
    progress?.end();
  }
}

/** Counting the rows could take as long as exporting them, so the records stand in for them. */
function estimate(rows: number, runs: readonly RunLayout[]): Progress {
  const { records, bytes } = totalsOf(runs);
  return { records: rows, bytes: (bytes * rows) / records, totalBytes: bytes };
}
