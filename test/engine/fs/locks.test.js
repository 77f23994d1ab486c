// Release 1 took its locks with fs-native-extensions, which plays its part here.

import { closeSync, openSync } from 'node:fs';
import { basename, join } from 'node:path';
import { tryLock } from 'fs-native-extensions';
import { open } from 'runfold';
import { describe, expect, onTestFinished, test } from 'vitest';
import { codeOf, filesIn, freshPath, makeStore, openStore, runScript } from '../../support/stores.js';

const smallStore = () => makeStore((db) => db.put('a', 1));
const manifestsIn = (path) => filesIn(path).filter((file) => /manifest/i.test(basename(file)));

function canLock(file, { shared }) {
  const descriptor = openSync(file, 'r+');
  try {
    return tryLock(descriptor, { shared });
  } finally {
    closeSync(descriptor);
  }
}

function holdLock(file, { shared }) {
  const descriptor = openSync(file, 'r+');
  onTestFinished(() => closeSync(descriptor));
  expect(tryLock(descriptor, { shared })).toBe(true);
}

describe('beside release 1', () => {
  test('its writer keeps ours out', async () => {
    const path = await smallStore();
    holdLock(join(path, 'LOCK'), { shared: false });
    expect(await codeOf(() => open(path))).toBe('RUNFOLD_LOCKED');
  });

  test('our writer keeps its writer out, until it closes', async () => {
    const path = freshPath();
    const db = await openStore({}, path);
    expect(canLock(join(path, 'LOCK'), { shared: false })).toBe(false);
    await db.close();
    expect(canLock(join(path, 'LOCK'), { shared: false })).toBe(true);
  });

  test('our reader shares a manifest with its readers, and keeps it from its writer', async () => {
    const path = await smallStore();
    await openStore({ readOnly: true }, path);
    const manifest = manifestsIn(path).at(-1);
    expect([canLock(manifest, { shared: true }), canLock(manifest, { shared: false })]).toEqual([true, false]);
  });

  test('our writer leaves the manifest that its reader holds', async () => {
    const path = await smallStore();
    const held = manifestsIn(path).at(-1);
    holdLock(held, { shared: true });
    await makeStore((db) => db.put('b', 2), {}, path);
    expect(manifestsIn(path).slice(0, -1)).toContain(held);
  });
});

test('the lock of macOS and the BSDs, which Linux has too, excludes a second writer and admits readers', async () => {
  const script = `(await import('node:module')).createRequire(import.meta.url)('koffi');
    Object.defineProperty(process, 'platform', { value: 'darwin' });
    const options = { compression: 'none', workers: 0 };
    const db = await open(args[0], options);
    const second = await open(args[0], options).catch((error) => error.code);
    const readers = [await open(args[0], { readOnly: true }), await open(args[0], { readOnly: true })];
    await db.close();
    await (await open(args[0], options)).close();
    console.log(second, readers.map((reader) => reader.get('a')).join());`;
  expect((await runScript(script, { args: [await smallStore()] })).stdout).toBe('RUNFOLD_LOCKED 1,1\n');
});

test('a Deno whose files cannot be locked is refused before anything is made', async () => {
  const script = `import { existsSync } from 'node:fs';
    for (const deno of ['1.46.3', '2.7.11', '2.7.12', '2.10.0']) {
      process.versions.deno = deno;
      const outcome = await open(args[0]).then((db) => db.close().then(() => 'opened'), (error) => error.message);
      console.log(outcome, existsSync(args[0]));
    }`;
  expect((await runScript(script, { args: [freshPath()] })).stdout.trim().split('\n')).toEqual([
    'runfold cannot lock a store in Deno 1.46.3. Use 2.7.12 or later. false',
    'runfold cannot lock a store in Deno 2.7.11. Use 2.7.12 or later. false',
    'opened true',
    'opened true',
  ]);
});
