// Who gets in, what an answer promises, and how the server ends.

import { once } from 'node:events';
import { existsSync, statSync } from 'node:fs';
import { connect } from 'node:net';
import { buffer, text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { verify } from 'runfold';
import { Documents } from 'runfold/documents';
import { describe, expect, test } from 'vitest';
import { Random } from '../../support/random.js';
import { scaled } from '../../support/scale.js';
import { filesIn, freshPath, openStore } from '../../support/stores.js';
import { answerTo, JSON_TYPE, launch, startServer } from './support.js';

const READ = 'GET /counter/a HTTP/1.1\r\nHost: localhost\r\n\r\n';

describe('access', () => {
  test('what a web page sends is refused, and changes nothing', async () => {
    const { send, origin, port } = await startServer();
    expect(origin).toBe(`http://127.0.0.1:${port}`);
    const hosts = ['page.example', `page.example:${port}`, 'localhost.page.example', '127.0.0.1.page.example'];
    const pages = [
      ...hosts.map((Host) => ({ Host })),
      ...['https://page.example', 'null', `http://127.0.0.1:${port + 1}`].map((Origin) => ({ Origin })),
      { Host: 'page.example', Origin: 'http://page.example' },
      { Host: 'page.example', 'X-Forwarded-Host': 'localhost' },
      { 'Sec-Fetch-Site': 'cross-site' },
      { 'Sec-Fetch-Site': 'same-site' },
    ];
    for (const headers of pages) {
      for (const [method, body] of [['GET'], ['POST', '1'], ['DELETE'], ['OPTIONS']]) {
        const answer = await send(method, '/documents/', body, headers);
        expect([answer.status, answer.headers['access-control-allow-origin']]).toEqual([403, undefined]);
      }
    }
    for (const headers of [
      { Host: 'localhost' },
      { Host: '[::1]:1' },
      { Origin: origin },
      { 'Sec-Fetch-Site': 'none' },
    ]) {
      expect(await send('GET', '/documents/', undefined, headers)).toMatchObject({ status: 200, etag: '"0"' });
    }
  });

  test('with a token, every request needs it', async () => {
    const { send } = await startServer({ token: 'sesame' });
    for (const given of ['', 'Bearer', 'Bearer sesam', 'Bearer sesame2', 'Bearer SESAME', 'Basic sesame', 'sesame']) {
      for (const call of [
        ['PUT', '/document/a', '1'],
        ['GET', '/stats', undefined],
        ['GET', '/nothing', undefined],
      ]) {
        const answer = await send(...call, given === '' ? {} : { Authorization: given });
        expect(answer).toMatchObject({ status: 401, headers: { 'www-authenticate': 'Bearer' } });
      }
    }
    const headers = { Authorization: 'bearer sesame', Host: 'proxy.example' };
    expect(await send('PUT', '/document/a', '1', headers)).toMatchObject({ status: 201, etag: '"1"' });
    expect((await send('GET', '/stats', undefined, { ...headers, Origin: 'https://page.example' })).status).toBe(403);
  });

  test('without a token, it does not start beyond loopback', async () => {
    // The store is opened before the port, so while it is locked here not even a broken check could listen.
    const path = freshPath();
    await openStore({}, path);
    const cases = [
      ['0.0.0.0', undefined, 2, 'RUNFOLD_TOKEN'],
      ['::', undefined, 2, 'RUNFOLD_TOKEN'],
      ['0.0.0.0', '', 2, 'RUNFOLD_TOKEN is empty'],
      ['', undefined, 2, 'IP address'],
      ['0.0.0.0', 'sesame', 5, path],
    ];
    for (const [host, token, code, cause] of cases) {
      const { ended } = launch({ path, token, args: ['--host', host] });
      expect(await ended).toMatchObject({ code, stderr: expect.stringContaining(cause) });
    }
  });

  test('a port in use or a bad name is one line, with no stack', async () => {
    const { port } = await startServer();
    const { ended } = launch({ args: ['--port', `${port}`] });
    expect(await ended).toMatchObject({ code: 7, stderr: expect.stringMatching(/^runfold: .*already in use.*\n$/) });
    const unnamed = launch({ args: ['--collection', ''] });
    expect([(await unnamed.ended).code, existsSync(unnamed.path)]).toEqual([2, false]);
  });
});

describe('durability', () => {
  /** Resolves once the log holds a revision, which a reader can see before it is synced. */
  async function logged(path, revision) {
    const db = await openStore({ readOnly: true }, path);
    while (new Documents(db, 'default').revision < revision) await sleep(5).then(() => db.refresh());
    await db.close();
  }

  test('no answer comes before the sync, and writes share it', async () => {
    const { send, setDisk, path } = await startServer({ hasFaults: true });
    await send('PUT', '/document/old', '1');
    const before = await setDisk('holding');
    const calls = Array.from({ length: 50 }, (_, id) => send('PUT', `/document/${id}`, '1'));
    calls.push(send('DELETE', '/document/old'));
    await logged(path, 52);
    calls.push(send('POST', '/counter/a', '1'), send('PUT', '/document/0', '2', { 'If-None-Match': '*' }));
    for (const url of ['/document/0', '/document/old', '/documents', '/changes', '/counter/a', '/stats']) {
      calls.push(send('GET', url));
    }
    expect(await Promise.race([...calls, sleep(300, 'no answer')])).toBe('no answer');
    await setDisk('working');
    const statuses = (await Promise.all(calls)).map(({ status }) => status);
    expect(statuses).toEqual([...Array(50).fill(201), 204, 204, 412, 200, 404, 200, 200, 200, 200]);
    expect((await setDisk('working')) - before).toBeLessThan(6);
  });

  test('a full disk refuses writes until there is room, and a failed sync refuses all', async () => {
    const { send, setDisk, stop } = await startServer({ hasFaults: true });
    await send('PUT', '/document/a', '1');
    await setDisk('full');
    expect((await send('PUT', '/document/a', '2')).status).toBe(503);
    expect((await send('POST', '/counter/a', '1')).status).toBe(503);
    expect(await send('GET', '/document/a')).toMatchObject({ status: 200, body: '1' });
    await setDisk('working');
    expect(await send('PUT', '/document/a', '3')).toMatchObject({ status: 200, etag: '"2"' });
    expect((await send('GET', '/counter/a')).body).toBe('0');

    await setDisk('failing');
    expect((await send('PUT', '/document/a', '4')).status).toBe(503);
    await setDisk('working');
    expect(await send('GET', '/document/a')).toMatchObject({ status: 503, etag: undefined });
    expect(await stop()).toMatchObject({ code: 7, stderr: expect.stringMatching(/ENOSPC[^$]*EIO/) });
  });

  test('no answer rests on a write that the disk then refuses', async () => {
    const { send, setDisk, path, port } = await startServer({ hasFaults: true });
    await setDisk('holding');
    const first = send('PUT', '/document/first', '1');
    await logged(path, 1);
    // Each write waits behind a read, and both reads for the same sync.
    const create = `PUT /document/a HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nIf-None-Match: *\r\nContent-Type: application/json\r\nContent-Length: 1\r\n\r\n1`;
    const answers = [1, 2].map(() => text(connect(port, '127.0.0.1').end(READ + create)));
    await sleep(100);
    await setDisk('full');
    expect((await first).status).toBe(201);
    for (const answer of answers) expect((await answer).match(/(?<=HTTP.1.1 )\d+/g)).toEqual(['200', '503']);
  });

  test('after kill -9, every acknowledged write is there once', async () => {
    const path = freshPath();
    const random = new Random(1);
    const acknowledged = new Map();
    const additions = [];
    for (let life = 0; life < scaled(2, 4); life++) {
      const { send, stop } = await startServer({ path, args: ['--memory', '1M'] });
      const clients = random.list(20, async () => {
        const client = additions.push(0) - 1;
        for (;;) {
          const body = JSON.stringify({ client, text: 'x'.repeat(random.below(2000)) });
          const { id, revision } = (await send('POST', '/documents', body)).json;
          acknowledged.set(revision, { id, revision, value: body });
          expect((await send('POST', `/counter/${client}`, '1')).status).toBe(204);
          additions[client]++;
        }
      });
      const ends = Promise.allSettled(clients);
      const enough = acknowledged.size + random.between(50, 400);
      await expect.poll(() => acknowledged.size, { interval: 5, timeout: 60_000 }).toBeGreaterThan(enough);
      await stop('SIGKILL');
      for (const { reason } of await ends) expect(reason.code).toBeOneOf(['ECONNRESET', 'ECONNREFUSED', 'EPIPE']);
    }

    const db = await openStore({}, path);
    const documents = new Documents(db, 'default', { raw: true });
    for (const document of acknowledged.values()) expect(documents.get(document.id)).toEqual(document);
    expect(documents.count()).toBe(documents.revision);
    // Each client had at most one request under way.
    const posts = additions.map(() => 0);
    for (const { value } of documents.list()) posts[JSON.parse(value).client]++;
    for (const [client, count] of additions.entries()) {
      const total = db.get(['counters', 'default', `${client}`]) ?? 0;
      expect([total - count, posts[client] - count]).toBeOneOf([
        [0, 0],
        [0, 1],
        [1, 1],
      ]);
    }
    expect(await verify(path)).toEqual({ ok: true, damage: [] });
  });
});

test('requests that a client left behind are no failure when the server ends', async () => {
  const { stop, port } = await startServer();
  const socket = connect(port, '127.0.0.1');
  socket.write(READ.repeat(1300));
  await once(socket, 'data');
  socket.resetAndDestroy();
  expect(await stop()).toEqual({ code: 0, signal: null, stderr: '' });
});

test('SIGTERM finishes the open requests, waits for no idle connection, and closes the store', async () => {
  const { send, begin, stop, path, port } = await startServer({ args: ['--max-body', '32M'] });
  // Larger than the buffers of a connection, so that it is still being sent.
  const large = `"${'x'.repeat(30_000_000)}"`;
  await send('PUT', '/document/large', large);
  const [download] = await once(begin('GET', '/document/large').end(), 'response');
  const silent = connect(port, '127.0.0.1').resume();
  await once(silent, 'connect');
  const upload = begin('PUT', '/document/a', { ...JSON_TYPE, Expect: '100-continue' });
  await once(upload, 'continue');
  upload.write('[1,');
  await send('GET', '/stats');

  const ended = stop();
  await once(silent, 'close');
  expect((await once(connect(port, '127.0.0.1'), 'error'))[0].code).toBe('ECONNREFUSED');
  expect(await answerTo(upload.end('2]'))).toMatchObject({ status: 201, headers: { connection: 'close' } });
  expect((await buffer(download)).length).toBe(large.length);
  expect(await ended).toEqual({ code: 0, signal: null, stderr: '' });
  expect(filesIn(path, '.wal').map((log) => statSync(log).size)).toEqual([0]);
  expect(new Documents(await openStore({}, path), 'default').get('a').value).toEqual([1, 2]);
});
