// How `unopenable/` was made, with the path of the first release's `dist/index.js` as the argument. That release cannot
// open this store again. Like `make.js`, this refuses to run twice.

import { cpSync, mkdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { inherits } from 'node:util';

const { open } = await import(pathToFileURL(process.argv[2]));
const stores = fileURLToPath(new URL('unopenable', import.meta.url));
mkdirSync(stores);
const scratch = join(tmpdir(), `runfold-unopenable-${process.pid}`);

function OldError() {
  this.status = 404;
}
inherits(OldError, Error);

const db = await open(scratch, { workers: 0 });
await db
  .batch()
  .put('a', 1)
  .put('odd', { count: 1, error: new OldError() })
  .delta('odd', { count: 1 })
  .put('z', 2)
  .commit();
cpSync(scratch, join(stores, 'odd-value'), { recursive: true });
rmSync(join(stores, 'odd-value', 'LOCK'));
await db.close().catch(() => {});
rmSync(scratch, { recursive: true });
