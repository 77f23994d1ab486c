import { once } from 'node:events';
import { createServer } from 'node:net';
import { mergeStores } from 'runfold';
import { clusterExecutor } from 'runfold/cluster';
import { expect, onTestFinished, test } from 'vitest';
import { codeOf, freshPath, makeStore } from '../../support/stores.js';

const TLS_HANDSHAKE = 0x16;

test.each(['rediss', 'REDISS', ' Rediss'])('the scheme %j never sends the password in clear', async (scheme) => {
  const received = [];
  const server = createServer((socket) => socket.once('data', (bytes) => received.push(bytes) && socket.destroy()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  const executor = clusterExecutor({ redis: `${scheme}://:secret@127.0.0.1:${server.address().port}` });
  const input = await makeStore((db) => db.put('key', 1));
  expect(await codeOf(() => mergeStores([input], freshPath(), { executor }))).toBe('RUNFOLD_IO');
  expect([received[0][0], Buffer.concat(received).includes('secret')]).toEqual([TLS_HANDSHAKE, false]);
});
