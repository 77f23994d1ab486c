import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { IS_LONG } from '../../support/scale.js';
import { freshPath } from '../../support/stores.js';

/** What classic-level 3.0 passes. Fewer would mean that a capability was not declared. */
const ASSERTIONS = 5168;

test.runIf(IS_LONG)("abstract-level's own suite passes whole", () => {
  const suite = fileURLToPath(new URL('suite.cjs', import.meta.url));
  const { status, stdout, stderr } = spawnSync(process.execPath, [suite, freshPath()], {
    encoding: 'utf8',
    maxBuffer: 1 << 26,
  });
  expect({ status, stderr, failed: stdout.match(/^not ok.*/gm) }).toEqual({ status: 0, stderr: '', failed: null });
  expect(Number(/^# pass +(\d+)/m.exec(stdout)[1])).toBeGreaterThanOrEqual(ASSERTIONS);
});
