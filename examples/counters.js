// Counts views and bytes for each page of a site. No write reads the total that it adds to.
// Usage: node examples/counters.js

import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { open } from 'runfold';

const REQUESTS = [
  { page: '/', bytes: 500 },
  { page: '/docs/api', bytes: 3000 },
  { page: '/', bytes: 500 },
  { page: '/docs/design', bytes: 8000 },
];

const folder = await mkdtemp(join(tmpdir(), 'runfold-counters-'));
const db = await open(folder);
try {
  for (let count = 0; count < 100_000; count++) {
    const { page, bytes } = REQUESTS[count % REQUESTS.length];
    // Objects add up field by field, and a page that is new starts from the operand.
    await db.delta(page, { views: 1, bytes });
  }
  console.log(`The home page has ${db.get('/').views} views`);
  for (const [page, { views, bytes }] of db.range({ prefix: '/docs/' })) {
    console.log(`${page}: ${views} views, ${bytes} bytes`);
  }
} finally {
  await db.close();
  await rm(folder, { recursive: true });
}
