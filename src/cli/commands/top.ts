import type { Command } from 'commander';
import { isFields } from '../../engine/util/checks.js';
import { describe, RunfoldError } from '../../engine/util/errors.js';
import { type Bounds, Distinct, type Store } from '../../index.js';
import { addBoundsFlags, type BoundsFlags, boundsOf } from '../bounds.js';
import { examples, usageError, wholeNumber } from '../flags.js';
import type { Fields } from '../json.js';
import { addOperatorFlag, reading, type StoreFlags } from '../stores.js';
import { say, warn } from '../terminal/output.js';
import { someOf } from '../terminal/units.js';
import { printLines, printRows, type Row, rowsOf, timed, writeJsonRow, writeTextRow } from '../writers/rows.js';
import { bareLine } from '../writers/text.js';

interface TopFlags extends BoundsFlags, StoreFlags {
  limit: number;
  by?: string;
  json?: boolean;
}

/** So many rows that can be ranked show what there is to rank by. A look at all of them would double the time. */
const SAMPLE_ROWS = 1000;
const MAX_LISTED = 30;

export function registerTop(program: Command): void {
  const verb = program
    .command('top')
    .summary('print the rows with the largest values')
    .description('Print the keys with the largest values, largest first. A terminal shows a bar for each.')
    .argument('<store>', "the store's folder")
    .option('-n, --limit <rows>', 'how many', wholeNumber(0), 10)
    .option('--by <field>', 'rank objects by this field (default: the only one that is a number or a distinct count)')
    .option('--json', 'print the whole rows as JSON, as export does')
    .addHelpText(
      'after',
      examples({
        'The ten largest totals': 'top sales',
        'The three pages of the docs with the most users': 'top pages --by user --prefix /docs -n 3',
      }),
    )
    .action((path: string, flags: TopFlags) => reading(path, flags, (db) => top(db, flags)));
  addOperatorFlag(addBoundsFlags(verb));
}

async function top(db: Store, flags: TopFlags): Promise<void> {
  const bounds = boundsOf(db, flags);
  const by = flags.by ?? soleField(db, bounds);
  const rows = db.top(flags.limit, { ...bounds, by });
  if (rows.length === 0 && flags.limit > 0 && db.count({ ...bounds, limit: 1 }) > 0)
    throw nothingToRank(db, bounds, by);
  if (flags.json)
    return printRows(
      rows.map((row) => timed(db, row)),
      writeJsonRow,
    );
  const scores = rows.map(([key, value]): Row => [key, scoreOf(by === undefined ? value : (value as Fields)[by])]);
  if (!process.stdout.isTTY) return printRows(scores, writeTextRow);
  const { drawBars } = await import('../writers/bars.js');
  const bars = scores.map(([key, score]) => ({ label: bareLine(key), score: score as number | bigint }));
  return printLines(await drawBars(bars, process.stdout.columns || 80), (line) => line);
}

/** Undefined where the values themselves are ranked. */
function soleField(db: Store, bounds: Bounds): string | undefined {
  const { hasPlain, fields } = sample(db, bounds);
  if (fields.length === 0) return undefined;
  if (hasPlain) {
    warn(`The rows that are objects are left out. To rank those, name a field with --by: ${listed(fields)}.`);
    return undefined;
  }
  if (fields.length > 1) throw usageError(`Say which field to rank by, with --by: ${listed(fields)}.`);
  say(`Ranked by ${describe(fields[0])}.`);
  return fields[0];
}

function nothingToRank(db: Store, bounds: Bounds, by: string | undefined): RunfoldError {
  const { hasPlain, fields } = sample(db, bounds);
  if (by !== undefined && (hasPlain || fields.length > 0)) {
    const advice = fields.length > 0 ? `--by can name ${listed(fields)}.` : 'The values are plain, so leave out --by.';
    return usageError(`No row has a number in the field ${describe(by)}. ${advice}`);
  }
  const message =
    'No row has a number to rank by. An import keeps cells as text, unless it adds them up or has --number.';
  return new RunfoldError('RUNFOLD_INVALID_VALUE', message);
}

function sample(db: Store, bounds: Bounds): { hasPlain: boolean; fields: string[] } {
  const fields = new Set<string>();
  let hasPlain = false;
  let found = 0;
  for (const [, value] of rowsOf(db, bounds, () => {})) {
    const isPlain = scoreOf(value) !== undefined;
    const names = !isPlain && isFields(value) ? Object.keys(value) : [];
    const ranked = names.filter((name) => scoreOf((value as Fields)[name]) !== undefined);
    for (const name of ranked) fields.add(name);
    hasPlain ||= isPlain;
    if ((isPlain || ranked.length > 0) && ++found === SAMPLE_ROWS) break;
  }
  return { hasPlain, fields: [...fields] };
}

function scoreOf(value: unknown): number | bigint | undefined {
  if (value instanceof Distinct) return value.size;
  return typeof value === 'bigint' || (typeof value === 'number' && !Number.isNaN(value)) ? value : undefined;
}

function listed(fields: readonly string[]): string {
  return someOf(fields.map(describe), MAX_LISTED);
}
