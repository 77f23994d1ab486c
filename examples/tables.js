// A web crawl as sparse tables. Each link is a column of the page that it is on, so the index finds a page's backlinks.
// Usage: node examples/tables.js

import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { open } from 'runfold';
import { Table } from 'runfold/tables';

const CRAWL = [
  { page: '/', title: 'Home', team: 'web', links: ['/docs', '/blog'] },
  { page: '/blog', title: 'News', team: 'web', links: ['/docs'] },
  { page: '/docs', title: 'Manual', team: 'core', links: ['/', '/docs/api'] },
  { page: '/docs/api', title: 'API', team: 'core', links: [] },
];

function show(heading, query) {
  console.log(heading);
  for (const [row, cells] of query.rows()) {
    console.log(`  ${row}: ${cells.map(([column, value]) => `${[column].flat().join('.')}=${value}`).join(', ')}`);
  }
}

const folder = await mkdtemp(join(tmpdir(), 'runfold-tables-'));
const db = await open(folder);
try {
  // The bulky column has a tablet of its own, which a query for titles never reads.
  const pages = await Table.open(db, 'pages', {
    tablets: { body: ['html'], links: [{ prefix: 'link:' }] },
    index: true,
  });
  const visits = await Table.open(db, 'visits');
  const teams = await Table.open(db, 'teams');

  for (const { page, title, team, links } of CRAWL) {
    await pages.write([
      ['set', page, 'title', title],
      ['set', page, 'team', team],
      ['set', page, 'html', `<h1>${title}</h1>`.repeat(1000)],
      ...links.map((target) => ['set', page, `link:${target}`, true]),
    ]);
  }
  await teams.set('web', 'floor', 1);
  await teams.set('core', 'floor', 3);
  // With no index, a delta reads nothing.
  for (let count = 0; count < 30_000; count++)
    await visits.delta(count % 3 ? '/docs' : '/', count % 2 ? 'de' : 'fr', 1);

  const titles = pages.project('title');
  const backlinks = pages.select({ column: 'link:/docs' }).project('title');
  show('Pages that link to /docs', backlinks);
  show('Pages with over 6000 visits from one country', titles.join(visits.select({ value: { gt: 6000 } })));
  const manual = pages.select({ row: { prefix: '/docs' } }).project('team');
  show('Who looks after the manual', manual.joinOn('team', teams));
  show('The backlinks, and the page titled API', backlinks.union(titles.select({ value: 'API' })));
} finally {
  await db.close();
  await rm(folder, { recursive: true });
}
