// Idempotency-Key, and many increments in one request.

import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { makeStore, openStore } from '../../support/stores.js';
import { startServer } from './support.js';

const keyed = (key, headers) => ({ 'Idempotency-Key': key, ...headers });
const essence = ({ status, headers, etag, body }) => ({ status, location: headers.location, etag, body });

describe('Idempotency-Key', () => {
  test('every write applies once and is answered alike, in a race and after a kill', async () => {
    const writes = [
      [201, 'POST', '/documents', '1'],
      // Its answer is longer than a receipt can be.
      [201, 'PUT', `/document/${'%01'.repeat(4096)}`, '1'],
      [204, 'DELETE', '/documents'],
      [200, 'PUT', '/documents', '{"documents":[{"id":"a","value":1}]}', { 'If-Match': '"3"' }],
      [201, 'PUT', '/document/b', '2', { 'If-None-Match': '*' }],
      [200, 'PUT', '/document/b', '3', { 'If-Match': '"5"' }],
      [204, 'POST', '/compact', '{}'],
      [204, 'DELETE', '/document/a'],
      [204, 'DELETE', '/counter/n'],
      [204, 'POST', '/counter/n', '5'],
      [204, 'POST', '/counters', '{"n":2,"m":1}'],
    ];
    const sendTo = async ({ send }, index) => {
      const [, method, url, body, headers] = writes[index];
      return essence(await send(method, url, body, keyed(`key ${index}`, headers)));
    };
    const first = await startServer();
    const answers = [];
    for (const [index, [status]] of writes.entries()) {
      const [one, other] = await Promise.all([sendTo(first, index), sendTo(first, index)]);
      expect([one.status, other]).toEqual([status, one]);
      answers.push(one);
    }
    await first.stop('SIGKILL');

    const second = await startServer({ path: first.path });
    for (let index = writes.length - 1; index >= 0; index--)
      expect(await sendTo(second, index)).toEqual(answers[index]);
    expect((await second.send('GET', '/stats')).json).toMatchObject({ revision: 7, oldestRevision: 6, documents: 1 });
    expect((await second.send('GET', '/counter/n')).json).toBe(7);
  });

  test('is refused if it is bad or was used for another request, and a refusal does not use it up', async () => {
    const path = await makeStore((db) => db.batch().commit({ id: 'k' }));
    const { send, stop } = await startServer({ path });
    const statusOf = async (...request) => (await send(...request)).status;
    for (const bad of ['', '""', 'x'.repeat(256), 'é', ['a', 'b']]) {
      expect(await statusOf('POST', '/counter/n', '1', keyed(bad))).toBe(400);
    }
    expect(await statusOf('PUT', '/document/a', '{', keyed('k'))).toBe(400);
    expect(await statusOf('DELETE', '/document/a', undefined, keyed('k'))).toBe(404);
    expect(await statusOf('PUT', '/document/a', '1', keyed('k', { 'If-Match': '"9"' }))).toBe(412);
    expect(await statusOf('PUT', '/document/a', '1', keyed('k'))).toBe(201);
    expect(await statusOf('PUT', '/document/a', '1', keyed('"k"'))).toBe(201);
    for (const [method, url, body, headers] of [
      ['PUT', '/document/a', '2'],
      ['PUT', '/document/b', '1'],
      ['PUT', '/document/a', '1', { 'If-Match': '"1"' }],
      ['PUT', '/document/a', '1', { 'If-None-Match': '*' }],
      ['DELETE', '/document/a'],
      ['POST', '/counter/n', '1'],
    ]) {
      expect(await statusOf(method, url, body, keyed('k', headers))).toBe(422);
    }
    expect((await send('GET', '/documents')).json).toMatchObject({ revision: 1, documents: [{ id: 'a', value: 1 }] });
    expect((await send('GET', '/counter/n', undefined, keyed('k'))).json).toBe(0);
    await stop();

    const [db, now] = [await openStore({}, path), Date.now()];
    const clock = vi.spyOn(Date, 'now');
    onTestFinished(() => clock.mockRestore());
    const isKeptAfter = (hours) => {
      clock.mockReturnValue(now + hours * 3_600_000);
      return db.receipt(['runfold', 'server', 'default', 'k']) !== undefined;
    };
    expect([isKeptAfter(23), isKeptAfter(25)]).toEqual([true, false]);
  });

  test('a repeat waits for the sync of the first, and a full disk leaves the key free', async () => {
    const { send, setDisk } = await startServer({ hasFaults: true });
    const add = async (key) => (await send('POST', '/counter/n', '1', keyed(key))).status;
    await add('a');
    await setDisk('holding');
    const twins = [add('b'), add('b')];
    expect(await Promise.race([...twins, sleep(150, 'no answer')])).toBe('no answer');
    await setDisk('working');
    expect(await Promise.all(twins)).toEqual([204, 204]);
    await setDisk('full');
    expect(await Promise.all([add('c'), add('c')])).toEqual([503, 503]);
    await setDisk('working');
    expect([await add('c'), (await send('GET', '/counter/n')).json]).toEqual([204, 3]);
  });
});

test('many increments apply together or not at all, also in a store with expiry and operators by field', async () => {
  const path = await makeStore(() => {}, { ttlMs: 3_600_000, operator: { fields: { seen: 'max' } } });
  const { send } = await startServer({ path });
  for (const body of ['{}', ' {"a": 0.1, "b:,": 9007199254740993, "a": 0.2} ']) {
    expect((await send('POST', '/counters', body)).status).toBe(204);
  }
  for (const bad of [
    '{"a":1,"b":"2"}',
    '{"a":1,"":1}',
    '{"a":1,"b":{"c":1}}',
    '{"a":1,"b":1e99}',
    '["a",1]',
    '{"a":1',
  ]) {
    expect((await send('POST', '/counters', bad)).status).toBe(400);
  }
  expect((await send('POST', '/counters', '{"a":1}', { 'If-Match': '"1"' })).status).toBe(412);
  expect((await send('GET', '/counters')).body).toBe(
    '{"counters":[{"id":"a","value":0.3},{"id":"b:,","value":9007199254740993}],"next":null}',
  );
  expect(await send('PUT', '/document/a', '1')).toMatchObject({ status: 409, body: expect.stringContaining('expiry') });
  expect((await send('GET', '/stats')).json).toMatchObject({ revision: null, documents: null, store: { depth: 0 } });
});
