// Runs one function in a process of its own, so that no measurement inherits another's heap, compiled code or threads.

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const CHILD_MAIN = new URL('./child-main.js', import.meta.url);
const STOP_SIGNALS = ['SIGINT', 'SIGTERM'];

/** Calls `work` with an empty temporary folder, and removes it afterwards, also on failure. */
export async function withTempDir(work) {
  const dir = await mkdtemp(join(tmpdir(), 'runfold-bench-'));
  // Ctrl-C stops the child, which makes `work` fail. This process has to outlive that to clean up.
  const outlive = () => {};
  for (const signal of STOP_SIGNALS) process.on(signal, outlive);
  try {
    return await work(dir);
  } finally {
    await rm(dir, { recursive: true, force: true });
    for (const signal of STOP_SIGNALS) process.off(signal, outlive);
  }
}

/** Node cannot lower its own limits, so a shell does it and then becomes Node. */
const limitedTo = (descriptors) => ({
  execPath: '/bin/sh',
  execArgv: ['-c', `ulimit -n ${descriptors} && exec "$0" "$@"`, process.execPath],
});

/**
 * Calls the export `name` of the module at `moduleUrl` with `{ ...input, dir }` and returns its result. `dir` is an
 * empty temporary folder, removed afterwards even on failure or Ctrl-C. Input and result must be plain JSON.
 * `descriptors` limits the files that the process may have open.
 */
export function runInChild(moduleUrl, name, input = {}, { descriptors } = {}) {
  return withTempDir(async (dir) => {
    const args = [String(moduleUrl), name, JSON.stringify({ ...input, dir })];
    const child = fork(CHILD_MAIN, args, descriptors ? limitedTo(descriptors) : {});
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
      for (const signal of STOP_SIGNALS) process.off(signal, stop);
    }
  });
}
