import { type Command, InvalidArgumentError, Option } from 'commander';
import { hasCode } from '../../engine/util/errors.js';
import type { Store } from '../../index.js';
import { examples, repeated, size, usageError, wholeNumber } from '../flags.js';
import type { Plan } from '../readers/reader.js';
import { addStoreFlags, reading, type StoreFlags, writing } from '../stores.js';
import { say, sayDone, warn } from '../terminal/output.js';
import { withProgress } from '../terminal/progress.js';
import { counted } from '../terminal/units.js';
import { ttlOf } from '../ttl.js';

type ImportFlags = Partial<Plan> & Pick<Plan, 'as' | 'quotes'> & StoreFlags & { ttl?: number };

const DEFAULT_MEMORY_BYTES = 256 * 1024 * 1024;

export function registerImport(program: Command): void {
  const verb = program
    .command('import')
    .summary('load CSV, TSV or JSON Lines into a store')
    .description('Load CSV, TSV or JSON Lines, plain or gzipped, into a store: all of the rows, or none.')
    .argument('<store>', "the store's folder, which is created if need be")
    .argument('[file...]', 'with none, or -, standard input')
    .optionsGroup('Keys and values:')
    .option(
      '-k, --key <column>',
      'the key; repeat it for an array key (default: the lines are those of export)',
      repeated,
    )
    .option(
      '-v, --value <column>',
      'the value; repeat it for an object (default: the whole row, or 1 for a delta)',
      repeated,
    )
    .addOption(
      new Option('--as <write>', 'insert keeps what is there, and delta adds to it')
        .choices(['put', 'insert', 'delta', 'delete'])
        .default('put'),
    )
    .option('--number <column>', 'read this column as numbers, as --as delta does its values (repeatable)', repeated)
    .option(
      '--text <column>',
      'keep this value as text under --as delta, for an operator that does not add (repeatable)',
      repeated,
    )
    .option('--skip-bad', 'report bad rows and go on without them')
    .optionsGroup('Where a file does not show it:')
    .addOption(new Option('--format <format>', 'the kind of file').choices(['csv', 'tsv', 'jsonl']))
    .option('--encoding <name>', 'such as windows-1251 or shift_jis')
    .option('--delimiter <character>', 'what parts the cells; "tab" for a tab', delimiterOf)
    .addOption(new Option('--decimal <mark>', 'the decimal mark, which settles 1,234').choices(['point', 'comma']))
    .option('--header-line <line>', 'the line of the column names', wholeNumber(1))
    .option('--columns <a,b,…>', 'names for a table with no header, or in place of --header-line', columnsOf)
    .option('--no-quotes', 'quotes are plain text')
    .option('--max-row <size>', 'the longest row (default: 16M, in JSON Lines 96M)', size('1M', '500M'))
    .optionsGroup('The store:')
    .option('--ttl <time>', 'turn expiry on for good, with this default life of a row: 90s, 30m, 7d or forever', ttlOf)
    .addHelpText(
      'after',
      examples({
        'Each row under its id': 'import users users.csv --key id --number age',
        'Sum by city and year': 'import sales *.csv.gz --key city --key year --value amount --as delta',
        'Count the rows for each page, from standard input': 'import hits --key page --as delta < log.jsonl',
        'Restore an export': 'import copy dump.jsonl',
        'Restore one whose rows expire': 'import copy dump.jsonl --ttl forever',
        'Count the different users of each page':
          'import pages log.csv -k page -v user --text user --as delta --operator distinct',
      }),
    )
    .action(importFiles);
  addStoreFlags(verb).optionsGroup('Options:');
}

async function importFiles(path: string, files: string[], flags: ImportFlags): Promise<void> {
  const plan: Plan = { key: [], value: [], number: [], text: [], ...flags };
  checkPlan(plan, files);
  if (flags.ttl !== undefined) await checkMayExpire(path, flags);
  const { Load } = await import('../readers/load.js');
  const load = new Load(files.length > 0 ? files : ['-'], plan);
  await withProgress('Importing', (watch) => writing(path, flags, (db) => load.into(db, watch, tallyBytes(db, flags))));
  const done =
    plan.as === 'delete'
      ? `Deleted the keys of ${counted(load.rows, 'row')} from`
      : `Imported ${counted(load.rows, 'row')} into`;
  sayDone(`${done} ${path}`);
  if (load.expired > 0) say(`Left out ${counted(load.expired, 'row')} that had expired.`);
  if (load.skipped > 0) warn(`Skipped ${counted(load.skipped, 'bad row')}.`);
}

/** An ingest has no use for the page cache, so the sums get most of that share of the budget. */
function tallyBytes(db: Store, { as, memory = DEFAULT_MEMORY_BYTES }: ImportFlags): number | undefined {
  return as === 'delta' && db.operator === 'add' ? memory / 4 : undefined;
}

function checkPlan({ key, value, as }: Plan, files: readonly string[]): void {
  if (files.length === 0 && process.stdin.isTTY) throw usageError('Name the store and then a file, or pipe one in.');
  if (files.indexOf('-') !== files.lastIndexOf('-')) throw usageError('Standard input can be read only once.');
  if (value.length > 0 && key.length === 0) throw usageError('--value needs --key.');
  if (value.length > 0 && as === 'delete') throw usageError('--as delete takes keys alone. Leave out --value.');
}

/** Expiry cannot be turned off again, and documents and tables refuse a store that has it. */
async function checkMayExpire(path: string, flags: StoreFlags): Promise<void> {
  const hasModels = (db: Store): boolean =>
    ['documents', 'table'].some((kind) => db.count({ under: [kind], limit: 1 }) > 0);
  try {
    if (!(await reading(path, flags, (db) => db.ttlMs === undefined && hasModels(db)))) return;
  } catch (error) {
    if (hasCode(error, 'RUNFOLD_NOT_FOUND')) return;
    throw error;
  }
  throw usageError(
    `${path} has documents or tables, which would take no more writes after --ttl. Import into another store.`,
  );
}

function delimiterOf(text: string): string {
  if (text === 'tab' || text === '\\t') return '\t';
  if (text.length === 1 && !'"\r\n'.includes(text)) return text;
  throw new InvalidArgumentError('It takes one character, or "tab".');
}

function columnsOf(text: string): string[] {
  return text.split(',').map((name) => name.trim());
}
