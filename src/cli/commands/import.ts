import { type Command, InvalidArgumentError, Option } from 'commander';
import { describe } from '../../engine/util/errors.js';
import { examples, repeated, size, usageError, wholeNumber } from '../flags.js';
import { expandPaths, warnOfRepeats } from '../paths.js';
import { AGGREGATES, type Aggregate, fieldsOf, type Plan } from '../readers/plan.js';
import { addStoreFlags, checkMayExpire, type StoreFlags, type WriteFlags, writing } from '../stores.js';
import { say, sayDone, warn } from '../terminal/output.js';
import { withProgress } from '../terminal/progress.js';
import { counted } from '../terminal/units.js';
import { ttlOf } from '../ttl.js';

type ImportFlags = Partial<Plan> & Pick<Plan, 'quotes'> & StoreFlags & { ttl?: number };

const MIB = 1024 * 1024;
const DEFAULT_MEMORY_BYTES = 256 * MIB;
const SUMMING_SHARE = 3 / 8;
const MAX_MEMTABLE_BYTES = 512 * MIB;
const COLUMN_FLAGS =
  'key value aggregates number text missing delimiter columns headerLine decimal escapes ragged comment skipTotals mongo'.split(
    ' ',
  );
const GROUP_BY: Record<Aggregate['flag'], string> = {
  sum: 'add up this column',
  min: 'keep its least number or ISO date',
  max: 'keep its greatest',
  first: 'keep its first value',
  last: 'keep its last value',
  distinct: 'count its different values',
  count: 'count the rows',
};

export function registerImport(program: Command): void {
  const verb = program
    .command('import')
    .summary('load CSV, TSV, JSON or lines into a store')
    .description('Load CSV, TSV, JSON or lines, plain or gzipped, into a store: all of the rows, or none.')
    .argument('<store>', "the store's folder, which is created if need be")
    .argument('[file...]', 'files, folders or patterns; with none, or -, standard input')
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
      new Option('--as <write>', 'insert keeps what is there, and delta adds to it (default: put)').choices([
        'put',
        'insert',
        'delta',
        'delete',
      ]),
    )
    .option('--number <column>', 'read this column as numbers, as --as delta does its values (repeatable)', repeated)
    .option(
      '--text <column>',
      'keep this value as text under --as delta, for an operator that does not add (repeatable)',
      repeated,
    )
    .option('--missing <word>', 'this too stands for no value, beside blank, NA, NULL and \\N (repeatable)', repeated)
    .option('--normalize', "put keys in Unicode's normal form, so that accents written in two ways match")
    .option('--mongo', "take MongoDB's wrappers, such as $oid, off values too");
  addGroupByFlags(verb.optionsGroup('A group-by, which makes each value an object (all but --count are repeatable):'))
    .optionsGroup('What is not a row:')
    .option('--skip-bad', 'report bad rows and go on without them')
    .option('--skip-totals', 'leave out rows with labels such as Total and Subtotal')
    .option('--comment <start>', 'leave out lines that begin with this, such as "#"', commentOf)
    .optionsGroup('Where a file does not show it:')
    .addOption(
      new Option('--format <format>', 'the kind of file; lines counts whole lines').choices([
        'csv',
        'tsv',
        'jsonl',
        'json',
        'lines',
      ]),
    )
    .option('--encoding <name>', 'such as windows-1251 or shift_jis')
    .option('--delimiter <character>', 'what parts the cells; "tab" for a tab', delimiterOf)
    .addOption(new Option('--decimal <mark>', 'the decimal mark, which settles 1,234').choices(['point', 'comma']))
    .option('--header-line <line>', 'the line of the column names', wholeNumber(1))
    .option('--columns <a,b,…>', 'names for a table with no header, or in place of --header-line', columnsOf)
    .option('--no-quotes', 'quotes are plain text')
    .option('--escapes', 'a backslash escapes the next character, as MySQL and PostgreSQL write')
    .option('--ragged', 'rows may lack their last cells, or fields, and may end in delimiters')
    .option('--max-row <size>', 'the longest row (default: 16M, in JSON 96M)', size('1M', '500M'))
    .optionsGroup('The store:')
    .option('--ttl <time>', 'turn expiry on for good, with this default life of a row: 90s, 30m, 7d or forever', ttlOf)
    .option(
      '--id <id>',
      'import nothing if an import with this id has been done, so that it is safe to run again',
      idOf,
    )
    .addHelpText(
      'after',
      examples({
        'Each row under its id': 'import users users.csv --key id --number age',
        'Sum by city and year': 'import sales *.csv.gz --key city --key year --value amount --as delta',
        'A group-by': 'import cities orders/ --key city --sum amount --max day --distinct user.id --count',
        'Count equal lines, as sort | uniq -c does': 'import lines access.log --format lines',
        'Count the rows for each page, from standard input': 'import hits --key page --as delta < log.jsonl',
        'Restore an export': 'import copy dump.jsonl',
        'Restore one whose rows expire': 'import copy dump.jsonl --ttl forever',
      }),
    )
    .action(importFiles);
  addStoreFlags(verb).optionsGroup('Options:');
}

/** They go into one list, so that the fields come in the order of the command line. */
function addGroupByFlags(verb: Command): Command {
  for (const [flag, about] of Object.entries(GROUP_BY) as [Aggregate['flag'], string][]) {
    verb.option(flag === 'count' ? '--count' : `--${flag} <column>`, about).on(`option:${flag}`, (column?: string) => {
      const earlier: Aggregate[] = verb.getOptionValue('aggregates') ?? [];
      const isNew = !earlier.some((each) => each.flag === flag && each.column === column);
      if (isNew) verb.setOptionValue('aggregates', [...earlier, { flag, column }]);
    });
  }
  return verb;
}

async function importFiles(path: string, args: string[], flags: ImportFlags): Promise<void> {
  const plan = planOf(flags);
  if (args.length === 0 && process.stdin.isTTY) throw usageError('Name the store and then a file, or pipe one in.');
  if (args.indexOf('-') !== args.lastIndexOf('-')) throw usageError('Standard input can be read only once.');
  if (flags.ttl !== undefined) await checkMayExpire(path, flags);
  const files = args.length > 0 ? expandPaths(args) : ['-'];
  if (plan.as === 'delta') warnOfRepeats(files);
  const { inputsOf, Load } = await import('../readers/load.js');
  const inputs = await inputsOf(files, plan);
  const { load, isApplied } = await withProgress('Importing', (watch) =>
    writing(path, { ...flags, ...storeSettingsFor(plan, flags) }, async (db) => {
      const load = new Load(inputs, plan, db);
      return { load, isApplied: await load.run(watch) };
    }),
  );
  if (!isApplied)
    return say(`${path} has had an import with the id ${describe(plan.id)} before, so nothing was imported.`);
  const rows = counted(load.rows, plan.format === 'lines' ? 'line' : 'row');
  sayDone(plan.as === 'delete' ? `Deleted the keys of ${rows} from ${path}` : `Imported ${rows} into ${path}`);
  if (load.omitted > 0) say(`Passed over ${counted(load.omitted, 'missing value')}.`);
  if (load.expired > 0) say(`Left out ${counted(load.expired, 'row')} that had expired.`);
  if (load.skipped > 0) warn(`Skipped ${counted(load.skipped, 'bad row')}.`);
}

function planOf(flags: ImportFlags): Plan {
  const { key = [], value = [], aggregates = [], format } = flags;
  const as = flags.as ?? (aggregates.length > 0 || format === 'lines' ? 'delta' : 'put');
  const mindsRepeats = flags.as === undefined && as === 'put' && key.length > 0;
  const plan: Plan = { number: [], text: [], missing: [], ...flags, key, value, aggregates, as, mindsRepeats };
  const [first] = aggregates.map(({ flag }) => `--${flag}`);
  const names = fieldsOf(plan).map(({ name }) => name);
  const twice = names.find((name, place) => names.lastIndexOf(name) !== place);
  if (format === 'lines' && COLUMN_FLAGS.some((name) => name in flags)) {
    throw usageError('--format lines takes each line whole, as its key. Leave out the flags for columns and cells.');
  }
  if (key.length === 0 && (first || value.length > 0)) throw usageError(`${first ?? '--value'} needs --key.`);
  if (value.length > 0 && as === 'delete') throw usageError('--as delete takes keys alone. Leave out --value.');
  if (first && (value.length > 0 || as !== 'delta'))
    throw usageError(`${first} makes the values. Leave out --value and --as.`);
  if (twice !== undefined)
    throw usageError(`Two of the fields would be named ${describe(twice)}. Rename a column with --columns.`);
  if (plan.escapes && plan.delimiter === '\\')
    throw usageError('A backslash cannot be both the delimiter and an escape.');
  return plan;
}

/** An import has no use for the page cache, so deltas get one large memtable, in which more keys are summed. */
function storeSettingsFor(
  plan: Plan,
  { memory = DEFAULT_MEMORY_BYTES }: ImportFlags,
): Pick<WriteFlags, 'memtableBytes' | 'newOperator'> {
  const fields = fieldsOf(plan).flatMap(({ flag, name }) =>
    flag && AGGREGATES[flag] !== 'add' ? [[name, AGGREGATES[flag]]] : [],
  );
  return {
    memtableBytes: plan.as === 'delta' ? Math.min(Math.floor(memory * SUMMING_SHARE), MAX_MEMTABLE_BYTES) : undefined,
    newOperator: fields.length > 0 ? { fields: Object.fromEntries(fields) } : undefined,
  };
}

function delimiterOf(text: string): string {
  if (text === 'tab' || text === '\\t') return '\t';
  if (text.length === 1 && !'"\r\n'.includes(text)) return text;
  throw new InvalidArgumentError('It takes one character, or "tab".');
}

function commentOf(text: string): string {
  if (/^[^\r\n]{1,100}$/.test(text)) return text;
  throw new InvalidArgumentError('It takes the first characters of a line, such as "#".');
}

/** An empty one comes from a shell's unset variable, and would have every later import taken for a repeat. */
function idOf(text: string): string {
  if (text !== '') return text;
  throw new InvalidArgumentError('It must not be empty.');
}

function columnsOf(text: string): string[] {
  return text.split(',').map((name) => name.trim());
}
