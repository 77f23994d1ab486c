// Takes the engine's syncs out, one place in the source at a time.

import { readFileSync } from 'node:fs';
import { File } from '../../dist/engine/fs/file.js';

const ENGINE = 'runfold-engine.js';
/** A file's sync is always yielded, and a folder's is delegated to or run. */
const SYNC = /yield\*? [\w.#]+(?<!#)\.sync\(\)|runLater\([\w.#]+\.sync\(\)\)/;

/** Each has its line in the build, and the source file that it came from. */
export function placesThatSync() {
  let file;
  return readFileSync(new URL(`../../dist/${ENGINE}`, import.meta.url), 'utf8')
    .split('\n')
    .flatMap((text, index) => {
      if (text.startsWith('// src/')) file = text.slice('// '.length);
      return SYNC.test(text) ? [{ file, line: index + 1 }] : [];
    });
}

/** Runs `work` with the sync at a place doing nothing. */
export async function withoutSync({ line }, work) {
  const { sync } = File.prototype;
  File.prototype.sync = function () {
    const isTakenOut = new Error().stack.includes(`${ENGINE}:${line}:`);
    return isTakenOut ? { now() {}, later: async () => {} } : sync.call(this);
  };
  try {
    return await work();
  } finally {
    File.prototype.sync = sync;
  }
}
