// The check on the direction of imports, run on small source trees.

import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { freshPath, ROOT } from '../support/stores.js';

function check(files) {
  const source = freshPath();
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(source, name)), { recursive: true });
    writeFileSync(join(source, name), text);
  }
  return spawnSync(process.execPath, [join(ROOT, 'tools', 'check-layers.js'), source], { encoding: 'utf8' });
}

const SOUND = {
  'index.ts': "export { open } from './engine/db/open.js';",
  'engine/db/open.ts': "import { a } from '../compaction/plan.js';\nimport { b } from './store.js';",
  'engine/fs/node-host.ts': "import fs from 'node:fs';",
  'cli/main.ts': "import fs from 'node:fs';\nimport { open } from '../index.js';\nimport './flags.js';",
};

test('imports that point down or sideways pass', () => {
  expect(check(SOUND).status).toBe(0);
});

test.each([
  ['an import from above', 'engine/codec/key.ts', "import { Store } from '../db/store.js';"],
  ['a type from above', 'engine/tree/tree.ts', "import type {\n  Task,\n} from '../tasks/task.js';"],
  ['an export from above', 'engine/compaction/plan.ts', "export * from '../../index.js';"],
  ['a dynamic import from above', 'engine/wal/format.ts', "await import('../db/open.js');"],
  ['an import from outside the engine', 'engine/db/store.ts', "import '../../cli/main.js';"],
  ['file access past the host', 'engine/db/store.ts', "import { readFile } from 'node:fs/promises';"],
  ['a timer that can be faked', 'engine/db/store.ts', "import { setTimeout } from 'node:timers/promises';"],
  ['a model that reaches into the engine', 'models/tables.ts', "import { a } from '../engine/codec/key.js';"],
  ['an import from the next folder up', 'engine/bulk/ingest.ts', "import { a } from '../db/store.js';"],
  ['a circle within a folder', 'engine/db/store.ts', "import type { A } from './open.js';"],
  ['a circle outside the engine', 'cli/flags.ts', "import './main.js';"],
  ['a folder in no layer', 'engine/extras/helper.ts', 'export {};'],
])('%s fails, and the file is named', (_, name, text) => {
  const { status, stdout } = check({ ...SOUND, [name]: text });
  expect([status, stdout.trim().split('\n')]).toEqual([1, [expect.stringContaining(name)]]);
});
