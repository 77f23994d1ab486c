// Systems that give a process less, or tell it less.

import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { fileWith, MAIN, startProgram } from '../../cli/support.js';
import { otherSystem } from '../../support/other-system.js';
import { numberedRows, putAll, TINY } from '../../support/rows.js';
import { IS_LONG } from '../../support/scale.js';
import { freshPath, makeStore, rowsAt, runScript } from '../../support/stores.js';

/** Counts through flushes and merges, and gives the number of threads that it started. Any background error fails it. */
async function threadsOfJob(setting) {
  const script = `let threads = 0;
    process.on('worker', () => threads++);
    const db = await open(args[0], { workers: 4, memoryBytes: 8 << 20, memtableBytes: 65536, mergeFactor: 2 });
    db.on('backgroundError', ({ error }) => console.error(error));
    for (let index = 0; index < 10_000; index++) await db.delta(index % 5000, 1);
    await db.put('large', 'x'.repeat(100_000));
    await db.optimize();
    console.log(JSON.stringify([db.count(), db.get(7), threads]));
    await db.close();`;
  const { stdout, stderr } = await runScript(script, { ...setting, args: [freshPath()] });
  const [count, total, threads] = JSON.parse(stdout);
  expect([count, total, stderr]).toEqual([5001, 2, '']);
  return threads;
}

describe.runIf(process.platform === 'linux')('under ulimit -v', () => {
  let bareKib;
  /** A limit that leaves this many MiB beside what Node itself takes, which depends on its version. */
  function leaving(mib) {
    const script = `import { readFile } from 'node:fs/promises';
      await Promise.all([1, 2, 3, 4, 5, 6, 7, 8].map(() => readFile('/proc/self/status')));
      console.log(/VmSize:\\s*(\\d+)/.exec(await readFile('/proc/self/status', 'utf8'))[1]);`;
    bareKib ??= Number(execFileSync(process.execPath, ['--input-type=module', '-e', script]));
    return `ulimit -c 0 -v ${bareKib + mib * 1024}`;
  }

  test('with no room for a thread, the calling thread does the work', async () => {
    expect(await threadsOfJob({ shellSetup: leaving(450) })).toBe(0);
  });

  test('with room for some of the threads, only those start', async () => {
    expect(await threadsOfJob({ shellSetup: leaving(2500) })).toBeOneOf([1, 2]);
  });

  test('a memory of WebAssembly that would only just fit is not taken from the program', async () => {
    const script = `await (await open(args[0], { workers: 0 })).put('a', 1);
      console.log(new ArrayBuffer(2 ** 30).byteLength);`;
    const { stdout } = await runScript(script, { args: [freshPath()], shellSetup: leaving(10_700) });
    expect(stdout).toBe(`${2 ** 30}\n`);
  });

  // Around each of these, something large only just fits: a thread, lz4-napi's reserve, or a memory of WebAssembly.
  const edges = [600, 1150, 1950, 8250, 10_280];
  const near = (edge) => Array.from({ length: 5 }, (_, step) => edge + (step - 2) * 30);
  test.runIf(IS_LONG).each(edges.flatMap(near))('a store works with %i MiB to spare', (mib) =>
    threadsOfJob({ shellSetup: leaving(mib) }),
  );

  test('the command imports and merges', async () => {
    const [store, merged] = [freshPath(), freshPath()];
    const file = fileWith(['word', ...Array.from({ length: 30_000 }, (_, index) => `w${index % 10_000}`)].join('\n'));
    const script = `${leaving(450)}
      "$1" "$2" -q import "$3" "$5" --key word --as delta --memory 1M && "$1" "$2" -q merge "$4" "$3" --workers 4`;
    const { ended } = startProgram('bash', ['-c', script, 'bash', process.execPath, MAIN, store, merged, file]);
    expect(await ended).toEqual({ code: 0, stdout: '', stderr: '' });
    const rows = await rowsAt(merged);
    expect([rows.length, rows[0]]).toEqual([10_000, ['w0', 3]]);
  });
});

describe.runIf(process.platform !== 'win32')('with no /proc', () => {
  const env = otherSystem({ files: {} });

  test('as many trees stay open as the real limit allows', async () => {
    const rows = numberedRows(300, () => Buffer.alloc(17_000));
    const path = await makeStore((db) => putAll(db, rows), { ...TINY, compression: 'none' });
    const script = `import { readdirSync } from 'node:fs';
      const db = await open(args[0], { readOnly: true });
      const before = readdirSync('/dev/fd').length;
      for (const key of db.keys()) db.get(key);
      console.log(JSON.stringify([db.stats().trees, readdirSync('/dev/fd').length - before]));`;
    const run = async (limit) =>
      JSON.parse((await runScript(script, { args: [path], env, shellSetup: `ulimit -n ${limit}` })).stdout);
    const [[trees, roomy], [, cramped]] = await Promise.all([run(1024), run(320)]);
    expect(trees).toBeGreaterThan(80);
    expect([roomy, cramped]).toEqual([trees, 80]);
  });

  test('threads flush and merge, and need not ask for the limit', async () => {
    expect(await threadsOfJob({ env })).toBeGreaterThan(0);
  });
});
