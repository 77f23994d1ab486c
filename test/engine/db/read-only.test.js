// readOnly beside a writer in another process.

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync } from 'node:fs';
import { open } from 'runfold';
import { expect, onTestFinished, test } from 'vitest';
import { scaled } from '../../support/scale.js';
import { filesIn, fingerprint, fixture, freshPath, openStore, runScript } from '../../support/stores.js';

const SLOTS = 300;

async function startWriter() {
  const path = freshPath();
  const child = fork(fixture('busy-writer.js'), [path, SLOTS]);
  const exited = once(child, 'exit');
  const kill = () => child.kill('SIGKILL') && exited;
  onTestFinished(kill);
  const writer = { path, kill, resolved: 0 };
  child.on('message', (number) => {
    writer.resolved = number;
  });
  writer.goOn = async (batches) => {
    for (const goal = writer.resolved + batches; writer.resolved < goal; ) await once(child, 'message');
  };
  await writer.goOn(SLOTS);
  return writer;
}

/** Returns how many batches the reader sees, having checked that it sees exactly those. */
function batchesIn(db) {
  const batches = db.get('batches');
  const lastIn = (slot) => batches - ((batches - slot) % SLOTS);
  const rows = [...db.range({ under: ['slot'] })].map(([key, value]) => [key[1], Number(value)]);
  expect(rows).toEqual(Array.from({ length: SLOTS }, (_, slot) => [slot, lastIn(slot)]));
  return batches;
}

test('each opening and each refresh sees one whole state, with all that had resolved', async () => {
  const writer = await startWriter();
  const follower = await openStore({ readOnly: true }, writer.path);
  for (let round = 0; round < scaled(15, 150); round++) {
    const { resolved } = writer;
    const db = await open(writer.path, { readOnly: true });
    const seen = batchesIn(db);
    await db.close();
    await follower.refresh();
    expect(seen).toBeGreaterThanOrEqual(resolved);
    expect(batchesIn(follower)).toBeGreaterThanOrEqual(seen);
    await writer.goOn(1);
  }
});

test('a reader keeps its files through merges, also for a snapshot past a refresh, and then lets them go', async () => {
  const writer = await startWriter();
  await writer.goOn(1000);
  const db = await openStore({ readOnly: true }, writer.path);
  const [snapshot, trees] = [db.snapshot(), filesIn(writer.path, '.tree')];
  await writer.goOn(3000);
  await db.refresh();
  await writer.goOn(3000);
  // Only now does either open a tree.
  expect(batchesIn(db)).toBeGreaterThan(batchesIn(snapshot) + 2000);
  expect(trees.some(existsSync)).toBe(true);
  await db.close();
  await expect.poll(() => trees.some(existsSync), { timeout: 60_000 }).toBe(false);
});

test('a reader that is killed holds nothing back', async () => {
  const writer = await startWriter();
  await writer.goOn(1000);
  const script = "await open(args[0], { readOnly: true }); process.kill(process.pid, 'SIGKILL');";
  await expect(runScript(script, { args: [writer.path] })).rejects.toMatchObject({ signal: 'SIGKILL' });
  const files = filesIn(writer.path).filter((file) => !file.endsWith('LOCK'));
  await expect.poll(() => files.filter(existsSync), { timeout: 60_000 }).toEqual([]);
});

test('a reader outlasts its writer, and goes on with the next', async () => {
  const writer = await startWriter();
  const db = await openStore({ readOnly: true }, writer.path);
  await writer.goOn(1000);
  await writer.kill();
  const next = await openStore({}, writer.path);
  await next.optimize();
  expect(batchesIn(db)).toBeLessThan(batchesIn(next));
  await db.refresh();
  expect(batchesIn(db)).toBe(batchesIn(next));
});

test('a store that was not closed can be read with no right to write', async () => {
  const writer = await startWriter();
  await writer.kill();
  const { path, resolved } = writer;
  const before = fingerprint(path);
  for (const file of filesIn(path)) chmodSync(file, 0o444);
  chmodSync(path, 0o555);
  onTestFinished(() => chmodSync(path, 0o755));
  const script = `
    const refusal = await open(args[0], { compression: 'none' }).catch((error) => error.cause.code);
    const db = await open(args[0], { readOnly: true });
    await db.refresh();
    console.log(JSON.stringify([refusal, db.count(), db.get('batches') >= ${resolved}]));`;
  // Permissions bind root only once it has given up this capability.
  const shellSetup = process.getuid() === 0 ? 'set -- setpriv --bounding-set -dac_override "$@"' : undefined;
  const { stdout } = await runScript(script, { args: [path], shellSetup });
  expect(JSON.parse(stdout)).toEqual(['EACCES', SLOTS + 1, true]);
  expect(fingerprint(path)).toEqual(before);
});
