// The Keyv adapter under Keyv 6. That needs Node 22.19, so it is installed here, and is not a development dependency.

import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { adapterAt, ownTests, publishedSuite } from '../../adapters/keyv/contract.js';
import { typeCheck } from '../../support/docs.js';
import { freshPath, ROOT } from '../../support/stores.js';

const [major, minor] = process.versions.node.split('.').map(Number);

/** The published suite is written for Keyv 5. Keyv 6 answers this call with an array, which is tested below. */
const ONLY_FOR_KEYV_5 = ['.deleteMany([keys]) with nonexistent keys resolves to false'];

if (major < 22 || (major === 22 && minor < 19)) test.skip('Keyv 6 needs Node 22.19');
else {
  describe('Keyv 6', () => {
    const project = mkdtempSync(join(tmpdir(), 'runfold-keyv-'));
    afterAll(() => rmSync(project, { recursive: true, force: true }));
    execFileSync('npm', ['install', '--prefix', project, '--engine-strict', '--no-audit', 'keyv@6']);
    const { Keyv } = createRequire(join(project, 'index.js'))('keyv');

    publishedSuite(Keyv, ONLY_FOR_KEYV_5);
    ownTests(Keyv, (store) => new Keyv({ store, serialization: false }));

    test('deleteMany says whether each key was there', async () => {
      const keyv = new Keyv(adapterAt(freshPath()));
      await keyv.set('a', 1);
      expect(await keyv.deleteMany(['none', 'a'])).toEqual([false, true]);
    });

    test('its types take the adapter', () => {
      symlinkSync(ROOT, join(project, 'node_modules', 'runfold'));
      const program = `import { Keyv } from 'keyv';
        import { KeyvRunfold } from 'runfold/keyv';
        export const caches = [new Keyv(new KeyvRunfold('a')), new Keyv<number>({ store: new KeyvRunfold('b') })];`;
      expect(typeCheck(project, { 'use.mts': program })).toBe('');
    });
  });
}
