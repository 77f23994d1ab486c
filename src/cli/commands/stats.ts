import type { Command } from 'commander';
import type { Bounds, Store } from '../../index.js';
import { addBoundsFlags, type BoundsFlags, boundsOf } from '../bounds.js';
import { examples } from '../flags.js';
import { addOperatorFlag, reading, type StoreFlags } from '../stores.js';
import { print } from '../terminal/output.js';
import { counted, formatBytes } from '../terminal/units.js';
import { formatTtl } from '../ttl.js';
import { drawRuns, totalsOf } from '../writers/chart.js';
import { bareLine } from '../writers/text.js';

interface StatsFlags extends BoundsFlags, StoreFlags {
  json?: boolean;
}

const MAX_COLUMNS = 120;

export function registerStats(program: Command): void {
  const verb = program
    .command('stats')
    .summary("draw a store's runs across the key space")
    .description("Draw each run's intervals across the key space, with sizes and depth. Bounds narrow the drawing.")
    .argument('<store>', "the store's folder")
    .option('--json', 'print the figures and the layout as JSON')
    .addHelpText(
      'after',
      examples({
        'The whole store': 'stats sales',
        'How many trees a read may look at': 'stats sales --json | jq .depth',
      }),
    )
    .action((path: string, flags: StatsFlags) =>
      reading(
        path,
        flags,
        async (db) => void (await print(`${(flags.json ? asJson : asChart)(db, boundsOf(db, flags))}\n`)),
      ),
    );
  addOperatorFlag(addBoundsFlags(verb));
}

/** The totals since `open` are left out: they would only count this command. */
function asJson(db: Store, bounds: Bounds): string {
  const { depth, runs, intervals, trees, diskBytes, memtableBytes } = db.stats();
  const { records } = totalsOf(db.layout());
  return JSON.stringify({
    depth,
    runs,
    intervals,
    trees,
    records,
    diskBytes,
    memtableBytes,
    // Absent without expiry. Infinity becomes null.
    ttlMs: db.ttlMs,
    layout: db.layout(bounds),
  });
}

function asChart(db: Store, bounds: Bounds): string {
  const { depth, runs, trees, diskBytes, memtableBytes } = db.stats();
  const { records } = totalsOf(db.layout());
  const size = `${counted(records, 'record')} in ${counted(runs, 'run')} and ${counted(trees, 'tree')}`;
  const lines = [`${size}, ${formatBytes(diskBytes)} on disk, depth ${depth}`];
  if (memtableBytes > 0) lines.push(`${formatBytes(memtableBytes)} of newer writes are in the log, and in no run yet`);
  if (db.ttlMs === Infinity) lines.push('Expiry is on, and by default rows never expire');
  else if (db.ttlMs !== undefined) lines.push(`By default, rows expire ${formatTtl(db.ttlMs)} after their last write`);
  const layout = db.layout(bounds);
  if (layout.length > 0) {
    const end = (reverse: boolean): string => [...db.keys({ ...bounds, reverse, limit: 1 })].map(bareLine).join();
    const columns = Math.min(process.stdout.columns || 80, MAX_COLUMNS);
    lines.push('', ...drawRuns(layout, [end(false), end(true)], columns));
  }
  return lines.join('\n');
}
