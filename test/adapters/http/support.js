// Starts the real command on a free loopback port, and talks HTTP to it.

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { join } from 'node:path';
import { buffer, text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { onTestFinished } from 'vitest';
import { fixture, freshPath, ROOT } from '../../support/stores.js';

export const JSON_TYPE = { 'Content-Type': 'application/json' };

/** `ended` resolves to `{ code, signal, stderr }`. */
export function launch({ path = freshPath(), args = [], token, hasFaults = false } = {}) {
  const child = fork(join(ROOT, 'dist', 'cli', 'main.js'), ['serve', path, '--port', '0', '--quiet', ...args], {
    env: { ...process.env, RUNFOLD_TOKEN: token },
    execArgv: hasFaults ? ['--import', pathToFileURL(fixture('serve-disk.js')).href] : [],
    silent: true,
  });
  const ended = Promise.all([once(child, 'exit'), text(child.stderr)]).then(([[code, signal], stderr]) => ({
    code,
    signal,
    stderr,
  }));
  const stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return ended;
  };
  onTestFinished(() => stop('SIGKILL'));
  return { child, path, ended, stop };
}

export async function startServer(options) {
  const launched = launch(options);
  const { child, ended } = launched;
  const [line] = await Promise.race([
    once(child.stdout, 'data'),
    ended.then((end) => Promise.reject(new Error(end.stderr))),
  ]);
  const { origin, hostname, port } = new URL(/http:\S+/.exec(line)[0]);
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());

  /** The path goes out exactly as it is given. */
  const begin = (method, path, headers) => request({ hostname, port, method, path, headers, agent });
  return {
    ...launched,
    origin,
    port: Number(port),
    begin,
    send: (method, path, body, headers) =>
      answerTo(begin(method, path, { ...(body === undefined ? {} : JSON_TYPE), ...headers }).end(body)),
    /** See fixtures/serve-disk.js. */
    async setDisk(mode) {
      child.send(mode);
      return (await once(child, 'message'))[0];
    },
  };
}

export async function answerTo(sent) {
  const [response] = await once(sent, 'response');
  const { statusCode: status, headers } = response;
  const body = (await buffer(response)).toString();
  return { status, headers, etag: headers.etag, body, json: body === '' ? undefined : JSON.parse(body) };
}
