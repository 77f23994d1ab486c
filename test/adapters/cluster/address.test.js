// The URL of Redis: TLS, users and passwords.

import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { inspect } from 'node:util';
import { mergeStores } from 'runfold';
import { clusterExecutor } from 'runfold/cluster';
import { expect, onTestFinished, test, vi } from 'vitest';
import { IS_LONG } from '../../support/scale.js';
import { codeOf, failureOf, freshPath, makeStore, rowsAt } from '../../support/stores.js';
import { expectFailure, freePort, startCommand, startRedis, startWorker } from './support.js';

const TLS_HANDSHAKE = 0x16;
const oneRow = (db) => db.put('key', 1);

/** What a merge sends first to the URL that `urlAt` makes of a port. */
async function firstBytes(urlAt) {
  const received = [];
  const server = createServer((socket) => socket.once('data', (bytes) => received.push(bytes) && socket.destroy()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  const [input, executor] = [await makeStore(oneRow), clusterExecutor({ redis: urlAt(server.address().port) })];
  expect(await codeOf(() => mergeStores([input], freshPath(), { executor }))).toBe('RUNFOLD_IO');
  return Buffer.concat(received);
}

test.each([
  ['rediss', ''],
  ['REDISS', ''],
  [' Rediss', ''],
  ['rediss', '?tls'],
])('the scheme %j with the query %j never sends the password in clear', async (scheme, query) => {
  const sent = await firstBytes((port) => `${scheme}://:secret@127.0.0.1:${port}${query}`);
  expect([sent[0], sent.includes('secret')]).toEqual([TLS_HANDSHAKE, false]);
});

test('TLS names the host, by which a shared server picks its certificate', async () => {
  expect((await firstBytes((port) => `rediss://localhost:${port}?family=4`)).includes('localhost')).toBe(true);
});

test.runIf(IS_LONG)('a merge runs over TLS, if the certificate is trusted and is for that host', async () => {
  const [root, key, certificate, port] = [dirname(freshPath()), freshPath(), freshPath(), await freePort()];
  const request = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -addext subjectAltName=DNS:localhost';
  execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', certificate], { stdio: 'ignore' });
  const tls = ['--tls-port', port, '--tls-cert-file', certificate, '--tls-key-file', key, '--tls-auth-clients', 'no'];
  await startRedis({ port: 0, flags: [...tls, '--requirepass', 'secret'] });
  const [url, trust] = [`REDISS://:secret@localhost:${port}?family=4`, { NODE_EXTRA_CA_CERTS: certificate }];
  await startWorker(url, root, [], trust);
  const [input, output] = [await makeStore(oneRow, {}, join(root, 'in')), join(root, 'out')];
  const merge = (redis, env) =>
    startCommand(['merge', output, input, '--redis', redis], { env: { ...process.env, ...env } });
  await expectFailure(merge(url), 'self-signed');
  await expectFailure(merge(url.replace('localhost', '127.0.0.1'), trust), 'altnames');
  expect([await merge(url, trust).ended, await rowsAt(output)]).toEqual([0, [['key', 1]]]);
});

test('a user and a password come from the URL, encoded or not, or the password from the environment', async () => {
  const passwords = ['>100%^secret', '>a/b@secret'];
  const redis = await startRedis({
    flags: [
      '--requirepass',
      'secret%ff',
      '--user',
      'app',
      'on',
      ...passwords,
      '~bull:runfold:*',
      '~runfold:runfold:*',
      '+@all',
    ],
  });
  const [root, urlOf] = [dirname(freshPath()), (who) => redis.url.replace('//', `//${who}@`)];
  const worker = await startWorker(urlOf('app'), root, [], { RUNFOLD_REDIS_PASSWORD: '100%^secret' });
  const input = await makeStore(oneRow, {}, join(root, 'in'));
  onTestFinished(() => vi.unstubAllEnvs());
  for (const [index, [url, inEnvironment]] of [
    [urlOf('app:100%^secret'), 'wrong'],
    [urlOf('app:a%2Fb@secret')],
    [urlOf(':secret%ff')],
    [redis.url, 'secret%ff'],
    [`${redis.url}/0?username=app&password=a/b@secret`, 'wrong'],
  ].entries()) {
    vi.stubEnv('RUNFOLD_REDIS_PASSWORD', inEnvironment);
    await mergeStores([input], join(root, `${index}`), { executor: clusterExecutor({ redis: url }) });
  }
  expect([worker.count('begun'), worker.count('secret')]).toEqual([5, 0]);
});

test('no error holds a password, nor does its cause', async () => {
  const [guarded, mute, input] = await Promise.all([
    startRedis({ flags: ['--requirepass', 'another'] }),
    // It quotes the arguments of a command that it does not know.
    startRedis({ flags: ['--rename-command', 'AUTH', '', '--rename-command', 'HELLO', ''] }),
    makeStore(oneRow),
  ]);
  for (const [options, cause] of [
    [{ redis: guarded.url.replace('//', '//:secret@') }, 'WRONGPASS'],
    [{ redis: `${guarded.url}?password=secret` }, 'WRONGPASS'],
    [{ redis: mute.url.replace('//', '//:secret@') }, 'unknown command'],
    // A password that begins with digits reads as a port, and the rest of it as a path, query or fragment.
    ...['/', '?', '#'].map((mark) => [{ redis: `${guarded.url}${mark}secret@127.0.0.1` }, 'percent-encoded']),
    [{ redis: `${guarded.url}/secret` }, 'must be a URL'],
    [guarded.url.replace('//', '//:secret@'), '{ redis }'],
    [new URL(guarded.url.replace('//', '//:secret@')), '{ redis }'],
  ]) {
    const error = await failureOf(() => mergeStores([input], freshPath(), { executor: clusterExecutor(options) }));
    expect(error.message).toContain(cause);
    expect(inspect(error, { depth: null })).not.toContain('secret');
  }
});
