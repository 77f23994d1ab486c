// V8 does not count shared WebAssembly memory when it decides to collect garbage, so a dropped arena may stay for long.

import { expect, test } from 'vitest';
import { freshPath, runScript } from '../../support/stores.js';

test('opening, filling and closing one store after another does not pile up their memtables', async () => {
  const script = `
    import { rmSync } from 'node:fs';
    const [value, sizes] = [Buffer.alloc(20_000), []];
    for (let round = 0; round < 16; round++) {
      const db = await open(args[0], { workers: 0 });
      for (let key = 0; key < 500; key++) db.put(key, value);
      await db.close();
      rmSync(args[0], { recursive: true });
      sizes.push(process.memoryUsage.rss());
    }
    console.log(Math.max(...sizes) - sizes[1]);`;
  const { stdout } = await runScript(script, { args: [freshPath()] });
  // Each store held 10 MB.
  expect(Number(stdout)).toBeLessThan(60e6);
});
