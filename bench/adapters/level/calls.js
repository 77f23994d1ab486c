import { expectValue, firstKeys, RowCheck } from '../../lib/check.js';
import { runInChild } from '../../lib/child.js';
import { BATCH_SIZE, batches, randomKeys, strings } from '../../lib/data.js';
import { formatCount, formatRatio, formatTable, formatTarget } from '../../lib/format.js';
import { timed } from '../../lib/measure.js';
import { seededRandom } from '../../lib/random.js';

const MIB = 2 ** 20;
const MIN_BATCH_RATIO = 2;

/** classic-level runs both as it comes and with the options that the race found best. The better of the two counts. */
const DATABASES = {
  runfold: async (dir) => new (await import('../../../dist/adapters/level/index.js')).RunfoldLevel(dir),
  classic: async (dir) => new (await import('classic-level')).ClassicLevel(dir),
  tuned: async (dir) =>
    new (await import('classic-level')).ClassicLevel(dir, {
      writeBufferSize: 32 * MIB,
      cacheSize: 192 * MIB,
      maxFileSize: 32 * MIB,
      compression: false,
    }),
};

const WRITES = {
  async 'Chained batch'(db, keys, values) {
    const batch = db.batch();
    for (let i = 0; i < keys.length; i++) batch.put(keys[i], values[i]);
    await batch.write();
  },
  'Array batch': (db, keys, values) => db.batch(keys.map((key, i) => ({ type: 'put', key, value: values[i] }))),
  async 'Awaited put'(db, keys, values) {
    for (let i = 0; i < keys.length; i++) await db.put(keys[i], values[i]);
  },
};

const GETS = {
  async 'Awaited get'(db, keys) {
    for (const key of keys) expectValue(strings, key, await db.get(key));
  },
  getSync(db, keys) {
    for (const key of keys) expectValue(strings, key, db.getSync(key));
  },
  async getMany(db, keys) {
    for (let start = 0; start < keys.length; start += BATCH_SIZE) {
      const some = keys.slice(start, start + BATCH_SIZE);
      for (const [i, value] of (await db.getMany(some)).entries()) expectValue(strings, some[i], value);
    }
  },
};

const SCANS = {
  async 'Scan by nextv'(db, check) {
    const iterator = db.iterator({ highWaterMarkBytes: MIB });
    for (let rows = await iterator.nextv(BATCH_SIZE); rows.length > 0; ) {
      const next = iterator.nextv(BATCH_SIZE);
      for (const row of rows) check.add(row[0], row[1]);
      rows = await next;
    }
    await iterator.close();
  },
  async 'Scan by for await'(db, check) {
    for await (const row of db.iterator({ highWaterMarkBytes: MIB })) check.add(row[0], row[1]);
  },
};

async function scan(db, name, records) {
  const check = new RowCheck(strings);
  const seconds = await timed(() => SCANS[name](db, check));
  check.expectKeys(firstKeys(strings, records));
  return records / seconds;
}

/** Rates by the name of the call. Reads are measured once, after chained batches and a full compaction. */
export async function measureCalls({ database, write, records, dir }) {
  const db = await DATABASES[database](dir);
  await db.open();
  const seconds = await timed(async () => {
    for (const { keys, values } of batches(strings, 0, records)) await WRITES[write](db, keys, values);
  });
  const rates = { [write]: records / seconds };
  if (write === 'Chained batch') {
    await db.compactRange('\x00', '\uffff');
    const random = seededRandom(1);
    for (const [name, get] of Object.entries(GETS)) {
      const keys = randomKeys(strings, records, Math.ceil(records / 10), random);
      rates[name] = keys.length / (await timed(() => get(db, keys)));
    }
    for (const name of Object.keys(SCANS)) rates[name] = await scan(db, name, records);
  } else await scan(db, 'Scan by nextv', records);
  await db.close();
  return rates;
}

async function measure({ records }) {
  const results = {};
  for (const database of Object.keys(DATABASES)) {
    for (const write of Object.keys(WRITES)) {
      const input = { database, write, records: write === 'Awaited put' ? Math.ceil(records / 10) : records };
      results[database] = { ...results[database], ...(await runInChild(import.meta.url, 'measureCalls', input)) };
    }
  }
  return results;
}

function report({ runfold, classic, tuned }) {
  const rows = Object.keys({ ...WRITES, ...GETS, ...SCANS }).map((name) => {
    const ratio = runfold[name] / Math.max(classic[name], tuned[name]);
    const target = name.endsWith('batch') ? formatTarget(`${MIN_BATCH_RATIO}x`, ratio >= MIN_BATCH_RATIO) : '';
    return [name, ...[runfold, classic, tuned].map((rates) => formatCount(rates[name])), formatRatio(ratio), target];
  });
  return formatTable([
    ['Records a second', 'RunfoldLevel', 'classic-level', 'classic-level, tuned', 'Ratio', 'Target'],
    ...rows,
  ]);
}

export const calls = { title: "Level's calls", measure, report };
