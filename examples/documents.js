// Keeps the pages of a wiki with their history: edits that cannot overwrite each other, old revisions, and changes.
// Usage: node examples/documents.js

import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { open } from 'runfold';
import { Documents } from 'runfold/documents';

function* stubs(count) {
  for (let number = 1; number <= count; number++) yield [`page-${number}`, { text: 'A stub' }];
}

const folder = await mkdtemp(join(tmpdir(), 'runfold-documents-'));
const db = await open(folder);
try {
  const wiki = new Documents(db, 'wiki');
  const loaded = await wiki.load(stubs(10_000));
  console.log(`Revision ${loaded} has ${wiki.count()} pages`);

  // Two editors have read the same revision, and only the first to save may replace it.
  const { revision } = wiki.get('page-7');
  await wiki.put('page-7', { text: 'Seven is prime' }, { expected: revision });
  await wiki
    .put('page-7', { text: 'Seven is lucky' }, { expected: revision })
    .catch((error) => console.log(`The second edit gets ${error.code}`));

  // A rename is one commit.
  await wiki.batch().put('seven', wiki.get('page-7').value).delete('page-7').commit();
  for (const change of wiki.changes({ since: loaded })) console.log(`${change.revision}: ${change.type} ${change.id}`);
  console.log(`At revision ${loaded}, page-7 said: ${wiki.get('page-7', { revision: loaded }).value.text}`);

  await wiki.compact();
  try {
    wiki.get('page-7', { revision: loaded });
  } catch (error) {
    console.log(error.message);
  }
} finally {
  await db.close();
  await rm(folder, { recursive: true });
}
