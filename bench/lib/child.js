// Runs one function in a process of its own, so that no measurement inherits another's heap, compiled code or threads.

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const CHILD_MAIN = new URL('./child-main.js', import.meta.url);
const STOP_SIGNALS = ['SIGINT', 'SIGTERM'];

/**
 * Calls the export `name` of the module at `moduleUrl` with `{ ...input, dir }` and returns its result. `dir` is an
 * empty temporary folder, removed afterwards even on failure or Ctrl-C. Input and result must be plain JSON.
 */
export async function runInChild(moduleUrl, name, input = {}) {
  const dir = await mkdtemp(join(tmpdir(), 'runfold-bench-'));
  const child = fork(CHILD_MAIN, [String(moduleUrl), name, JSON.stringify({ ...input, dir })]);
  const stop = () => child.kill();
  for (const signal of STOP_SIGNALS) process.on(signal, stop);
  try {
    let reply;
    child.on('message', (message) => {
      reply = message;
    });
    const [code, signal] = await once(child, 'close');
    if (code !== 0 || !reply) {
      throw new Error(`${name}(${JSON.stringify(input)}) gave no result: it ended with ${signal ?? `code ${code}`}`);
    }
    return reply.result;
  } finally {
    await rm(dir, { recursive: true, force: true });
    for (const signal of STOP_SIGNALS) process.off(signal, stop);
  }
}
