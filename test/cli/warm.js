// Most of a short command's time goes to loading modules. So quick runs keep a process that has them loaded.

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { fixture } from '../support/stores.js';

/** By whether they are quiet, which is the one thing that a command leaves set. */
const runners = new Map();

function startRunner(isQuiet) {
  const stdio = ['ignore', 'ignore', 'inherit', 'ipc'];
  const child = fork(fixture('warm-command.js'), { execArgv: [], serialization: 'advanced', stdio });
  const died = once(child, 'exit').then(([code, signal]) => {
    runners.delete(isQuiet);
    return [{ code: `the process ended with ${code ?? signal}`, stdout: '', stderr: '' }];
  });
  // It ends with this process, when its channel closes.
  child.unref();
  child.channel.unref();
  return { child, died, last: Promise.resolve() };
}

/** Commands take turns. They have no standard input. */
export async function runWarm(args, encoding) {
  const isQuiet = args.includes('--quiet') || args.includes('-q');
  if (!runners.has(isQuiet)) runners.set(isQuiet, startRunner(isQuiet));
  const runner = runners.get(isQuiet);
  runner.last = runner.last.then(() => {
    runner.child.send(args, () => {});
    return Promise.race([once(runner.child, 'message'), runner.died]);
  });
  const [{ code, stdout, stderr }] = await runner.last;
  return { code, stdout: stdout.toString(encoding), stderr: stderr.toString() };
}
