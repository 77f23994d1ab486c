// Takes the engine's syncs out, one place in the source at a time.

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { File } from '../../dist/engine/fs/file.js';

const ENGINE = fileURLToPath(new URL('../../dist/engine', import.meta.url));
/** A file's sync is always yielded, and a folder's is delegated to or run. */
const SYNC = /yield\*? [\w.#]+(?<!#)\.sync\(\)|runLater\([\w.#]+\.sync\(\)\)/;

/** As `file:line`. */
export function placesThatSync() {
  return readdirSync(ENGINE, { recursive: true })
    .filter((name) => name.endsWith('.js'))
    .flatMap((name) =>
      readFileSync(join(ENGINE, name), 'utf8')
        .split('\n')
        .flatMap((line, index) => (SYNC.test(line) ? [`${name.replaceAll('\\', '/')}:${index + 1}`] : [])),
    );
}

/** Runs `work` with the sync at `place` doing nothing. */
export async function withoutSync(place, work) {
  const { sync } = File.prototype;
  File.prototype.sync = function () {
    const isTakenOut = new Error().stack.includes(`/${place}:`);
    return isTakenOut ? { now() {}, later: async () => {} } : sync.call(this);
  };
  try {
    return await work();
  } finally {
    File.prototype.sync = sync;
  }
}
