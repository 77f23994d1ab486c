// Counts every word in the text files under a folder, with one delta a word and no read.
// Usage: node examples/count-words.js [FOLDER], or npm start -- FOLDER. By default it reads the docs.

import { createReadStream } from 'node:fs';
import { mkdtemp, open as openFile, readdir, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { open } from 'runfold';

const WORD = /[\p{L}\p{M}]+/gu;
/** A longer run of letters is encoded data, not a word. */
const MAX_WORD_LENGTH = 100;
const SHOWN = 15;

async function* filesUnder(path) {
  for (const entry of await readdir(path, { withFileTypes: true }).catch(leaveOut([]))) {
    if (entry.isDirectory()) yield* filesUnder(join(path, entry.name));
    else if (entry.isFile()) yield join(path, entry.name);
  }
}

function leaveOut(fallback) {
  return (error) => {
    console.error(`Left out: ${error.message}`);
    return fallback;
  };
}

/** Judges by the first bytes. Returns undefined for a file that is not text. */
async function encodingOf(path) {
  const file = await openFile(path);
  const { buffer, bytesRead } = await file.read(Buffer.alloc(65536)).finally(() => file.close());
  const start = buffer.subarray(0, bytesRead);
  if (start[0] === 0xff && start[1] === 0xfe) return 'utf-16le';
  if (start[0] === 0xfe && start[1] === 0xff) return 'utf-16be';
  if (start.includes(0)) return undefined;
  // A stray byte does not make a UTF-8 file a legacy one, so the majority of what is not ASCII decides.
  const others = new TextDecoder().decode(start, { stream: true }).match(/\P{ASCII}/gu) ?? [];
  return 2 * others.filter((character) => character === '\ufffd').length > others.length ? 'windows-1252' : 'utf-8';
}

/** The words of a file, a chunk at a time, so that its size does not matter. */
async function* wordsIn(path, encoding) {
  const decoder = new TextDecoder(encoding);
  let unfinished = '';
  for await (const chunk of createReadStream(path, { highWaterMark: 256 * 1024 })) {
    const text = unfinished + decoder.decode(chunk, { stream: true });
    const words = text.match(WORD) ?? [];
    unfinished = words.length > 0 && text.endsWith(words.at(-1)) ? words.pop().slice(-2 * MAX_WORD_LENGTH) : '';
    yield words;
  }
  if (unfinished !== '') yield [unfinished];
}

async function countWords(folder, storePath) {
  const db = await open(storePath, { mergeFactor: 4 });
  const totals = { files: 0, words: 0 };
  for await (const path of filesUnder(folder)) {
    const encoding = path.startsWith(storePath) ? undefined : await encodingOf(path).catch(leaveOut(undefined));
    if (encoding === undefined) continue;
    totals.files++;
    for await (const words of wordsIn(path, encoding)) {
      let written;
      for (const word of words) {
        if (word.length > MAX_WORD_LENGTH) continue;
        written = db.delta(word.toLowerCase(), 1);
        totals.words++;
      }
      // One wait a chunk is enough for the store to slow us down if it has to.
      await written;
    }
  }
  await db.optimize();
  const stats = db.stats();
  await db.close();
  return { ...totals, stats };
}

const whole = (number) => Math.round(number).toLocaleString('en-US');
const kib = (bytes) => `${whole(bytes / 1024)} KiB`;

const [given] = process.argv.slice(2);
// npm runs scripts in the project's folder, and says in INIT_CWD where the user was.
const folder = given ? resolve(process.env.INIT_CWD ?? '.', given) : fileURLToPath(new URL('../docs', import.meta.url));
if (!(await stat(folder).catch(() => undefined))?.isDirectory()) {
  console.error(`${folder} is not a folder. Usage: npm start [-- FOLDER]`);
  process.exit(2);
}

const storePath = await mkdtemp(join(tmpdir(), 'runfold-words-'));
try {
  const startMs = performance.now();
  const { files, words, stats } = await countWords(folder, storePath);
  const seconds = (performance.now() - startMs) / 1000;

  const db = await open(storePath, { readOnly: true });
  for (const [word, count] of db.top(SHOWN)) console.log(`${whole(count).padStart(12)}  ${word}`);
  const shape = db.stats();
  console.log(`
${whole(words)} words, ${whole(db.count())} of them different, in ${whole(files)} text files under ${folder}
${whole(words / seconds)} words a second (${seconds.toFixed(2)} s, with reading, splitting and merging)
Built by ${stats.flushes} flushes (${kib(stats.flushedBytes)}) and ${stats.merges} merges (${kib(stats.mergedBytes)})
Reopened: depth ${shape.depth}, runs ${shape.runs}, trees ${shape.trees}, ${kib(shape.diskBytes)} on disk`);
  await db.close();
} finally {
  await rm(storePath, { recursive: true });
}
