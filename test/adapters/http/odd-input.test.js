// One counter never fails a listing, and no part of a request that would narrow a write is ignored.

import { expect, test } from 'vitest';
import { makeStore } from '../../support/stores.js';
import { startServer } from './support.js';

test('a listing names the counters that hold no number, and goes on', async () => {
  const key = (...parts) => ['counters', 'default', ...parts];
  const path = await makeStore((db) => {
    const batch = db.batch().put(key('a'), 'text').put(key('b'), 'text').delta(key('b'), 1).put(key('c'), 3);
    return batch.put(key(7n), 1).put(key('c', 'more'), 1).commit();
  });
  const { send } = await startServer({ path });
  const odd = (id) => ({ id, value: null, error: expect.any(String) });
  expect((await send('GET', '/counters')).json).toEqual({
    counters: [odd('a'), odd('b'), { id: 'c', value: 3 }],
    next: null,
  });
});

test('a body that would narrow a delete, and a condition where there is no revision, are refused', async () => {
  const { send } = await startServer();
  const remove = (path, body) => send('DELETE', path, body, { 'Content-Length': body.length });
  await send('PUT', '/document/a', '1');
  const answers = [
    await remove('/documents', '{"ids":["b"]}'),
    await remove('/document/a', '{"revision":7}'),
    await send('POST', '/counter/a', '1', { 'If-Match': '"7"' }),
    await send('DELETE', '/counter/a', undefined, { 'If-None-Match': '*' }),
    await send('POST', '/compact', '{}', { 'If-Match': '"7"' }),
    await send('GET', '/document/a'),
    await remove('/documents', '{}'),
  ];
  expect(answers.map(({ status }) => status)).toEqual([400, 400, 412, 412, 412, 200, 204]);
});
