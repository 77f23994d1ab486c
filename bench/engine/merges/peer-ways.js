// How to sum stores of counters with an engine that has no call for it. A way fills `target` from the stores in `dirs`.

const PAGE_ROWS = 10_000;
/** The lowest character in any key. Keys are of one length, so adding it to one gives a bound just past that key. */
const LOWEST = '0';

class Page {
  keys = [];
  values = [];

  add(key, value) {
    this.keys.push(key);
    this.values.push(value);
  }
}

async function* pagesOf(source) {
  async function fetch(start) {
    const page = new Page();
    await source.scanFrom(start, PAGE_ROWS, page);
    return page;
  }
  for (let page = await fetch(LOWEST); page.keys.length > 0; ) {
    // Ask first, so that an engine with a thread pool fetches while this page is used.
    const next = fetch(page.keys.at(-1) + LOWEST);
    yield page;
    page = await next;
  }
}

const append = (target, { keys, values }) => (target.appendBatch ?? target.putBatch)(keys, values);

async function readAddWrite(target, dirs, openSource) {
  for (const dir of dirs) {
    let writing;
    for await (const page of pagesOf(await openSource(dir))) {
      // The first source lands in an empty store, so it needs no reads.
      const isFirst = dir === dirs[0];
      if (!isFirst) {
        const before = await target.getBatch(page.keys);
        for (let i = 0; i < before.length; i++) page.values[i] += before[i] || 0;
      }
      // Pages of one source share no key, so the next may be read while this one is written.
      await writing;
      writing = isFirst ? append(target, page) : target.putBatch(page.keys, page.values);
    }
    await writing;
  }
}

async function inSql(target, dirs) {
  for (const dir of dirs) await target.addStore(dir);
}

class Cursor {
  keys = [];
  values = [];
  at = 0;
  #pages;

  constructor(source) {
    this.#pages = pagesOf(source);
  }

  /** Leaves `keys` empty at the end. */
  async turnPage() {
    const { value: page = new Page() } = await this.#pages.next();
    this.keys = page.keys;
    this.values = page.values;
    this.at = 0;
  }
}

/** Walks all the sources side by side, so that each counter is written once and none is looked up. */
async function mergeByHand(target, dirs, openSource) {
  let cursors = [];
  for (const dir of dirs) cursors.push(new Cursor(await openSource(dir)));
  let writing;
  for (;;) {
    for (const cursor of cursors) if (cursor.at === cursor.keys.length) await cursor.turnPage();
    cursors = cursors.filter((cursor) => cursor.keys.length > 0);
    if (cursors.length === 0) return writing;
    const page = sumToEndOfPage(cursors);
    await writing;
    writing = append(target, page);
  }
}

/** Sums rows in key order until some cursor needs its next page. */
function sumToEndOfPage(cursors) {
  const page = new Page();
  for (let isAtEnd = false; !isAtEnd; ) {
    let lowest = cursors[0].keys[cursors[0].at];
    for (const { keys, at } of cursors) if (keys[at] < lowest) lowest = keys[at];
    let sum = 0;
    for (const cursor of cursors) {
      if (cursor.keys[cursor.at] !== lowest) continue;
      sum += cursor.values[cursor.at++];
      if (cursor.at === cursor.keys.length) isAtEnd = true;
    }
    page.add(lowest, sum);
  }
  return page;
}

export const PEER_WAYS = {
  'read, add, write': { run: readAddWrite, looksUp: true },
  'upsert in SQL': { run: inSql, looksUp: true, only: 'better-sqlite3' },
  'k-way merge by hand': { run: mergeByHand, looksUp: false },
};
