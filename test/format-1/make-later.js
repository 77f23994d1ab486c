// How `later/` was made, by the first release but after format 2 had come. It refuses to run again.
// Usage: node make-later.js PATH_OF_THE_BUILT_FIRST_RELEASE

import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { OUTSIZE_ROWS } from './later-contents.js';

const { open } = await import(pathToFileURL(join(process.argv[2], 'dist', 'index.js')));
const stores = fileURLToPath(new URL('later', import.meta.url));
mkdirSync(stores);

async function fill(name, options, write) {
  const db = await open(join(stores, name), { workers: 0, ...options });
  await write(db);
  await db.close();
  rmSync(join(stores, name, 'LOCK'));
}

const [put, [key, { text }], raw, ...small] = OUTSIZE_ROWS;
await fill('outsize', { compression: 'none' }, (db) => Promise.all([raw, ...small].map((row) => db.put(...row))));
await fill('outsize', {}, async (db) => {
  // An insert and a delta make a BOTH.
  await db
    .batch()
    .put(...put)
    .insert(key, { views: 1, text })
    .delta(key, { views: 2 })
    .commit();
});

const operator = { name: 'first', module: fileURLToPath(new URL('../fixtures/union.js', import.meta.url)) };
for (const member of ['a', 'b']) await fill('own-first', { operator }, (db) => db.delta('set', new Set([member])));
