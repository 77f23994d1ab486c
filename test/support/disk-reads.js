import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';

/** How many bytes a synchronous call reads from files. Scans go past the page cache, so its counters miss them. */
export function bytesReadBy(call) {
  const { readSync } = fs;
  let bytes = 0;
  fs.readSync = (...args) => {
    const count = readSync(...args);
    bytes += count;
    return count;
  };
  syncBuiltinESMExports();
  try {
    call();
  } finally {
    fs.readSync = readSync;
    syncBuiltinESMExports();
  }
  return bytes;
}
