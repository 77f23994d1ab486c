// Finds people by name, through an index that is written in the same batch as the people are.
// Usage: node examples/multimap.js

import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { open } from 'runfold';
import { Multimap } from 'runfold/multimap';

const folder = await mkdtemp(join(tmpdir(), 'runfold-multimap-'));
const db = await open(folder);
const byName = new Multimap(db, 'people by name');

function save(id, person) {
  // Nothing is awaited between the get and the commit, so no other write can come between them.
  const old = db.get(id);
  const batch = db.batch().put(id, person);
  if (old !== undefined) byName.in(batch).remove(old.name, id);
  byName.in(batch).add(person.name, id);
  return batch.commit();
}

try {
  await save(1, { name: 'Ada', city: 'London' });
  await save(2, { name: 'Alan', city: 'Manchester' });
  await save(3, { name: 'Grace', city: 'New York' });
  await save(4, { name: 'Ada', city: 'Turin' });

  const found = Array.from(byName.values('Ada'), (id) => `${id} (${db.get(id).city})`);
  console.log(`Named Ada: ${found.join(', ')}`);
  for (const name of byName.keys({ prefix: 'A' })) console.log(`${name}: ${byName.countValues(name)}`);

  await save(1, { name: 'Augusta', city: 'London' });
  const pairs = Array.from(byName.range({ lt: 'B' }), ([name, id]) => `${name} ${id}`);
  console.log(`After the renaming: ${pairs.join(', ')}`);
} finally {
  await db.close();
  await rm(folder, { recursive: true });
}
