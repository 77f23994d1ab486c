// How `stores/` was made. It refuses to run again: those bytes are the promise. A later format gets a folder of its own.

import { cpSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { open } from 'runfold';
import { RunfoldLevel } from 'runfold/level';
import { fillModels, ROUNDS } from './contents.js';

const stores = fileURLToPath(new URL('stores', import.meta.url));
mkdirSync(stores);

async function fill(name, options, write) {
  const db = await open(join(stores, name), { workers: 0, ...options });
  await write(db);
  await db.close();
}

await fill('scratch', {}, async (db) => {
  ROUNDS[0](db);
  await db.optimize();
});
await fill('scratch', { compression: 'none' }, ROUNDS[1]);
await fill('scratch', {}, ROUNDS[2]);
await fill('scratch', {}, async (db) => {
  ROUNDS[3](db);
  await db.sync();
  // The flush begins a new log at once, and the copy is taken before it can do more.
  const flushed = db.flush();
  ROUNDS[4](db);
  await undefined;
  cpSync(join(stores, 'scratch'), join(stores, 'unclosed'), { recursive: true });
  await flushed;
});
rmSync(join(stores, 'scratch'), { recursive: true });

await fill('concat', { operator: 'concat' }, async (db) => {
  await db.batch().delta('list', [1]).delta('list', [2]).put('mismatch', 5).delta('mismatch', 'text').commit();
});
await fill('models', {}, fillModels);

const level = new RunfoldLevel(join(stores, 'level'));
await level.put('é', 'text');
await level.sublevel('sub', { keyEncoding: 'hex', valueEncoding: 'hex' }).put('ff00', 'fe');
await level.close();

for (const name of ['unclosed', 'concat', 'models', 'level']) rmSync(join(stores, name, 'LOCK'));
