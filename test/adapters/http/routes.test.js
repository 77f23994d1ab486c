// The routes, over real HTTP.

import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text as textOf } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { Documents } from 'runfold/documents';
import { describe, expect, test } from 'vitest';
import { makeStore, openStore, ROOT } from '../../support/stores.js';
import { answerTo, JSON_TYPE, startServer } from './support.js';

const EXACT =
  '{"b":1.0, "2":12345678901234567890123,\n"__proto__":{"a":1e400},"b":-0,"t":"é😀\\u00e9\\ud800\\"],}:\\\\"}';
const nested = (depth) => `${'['.repeat(depth)}${']'.repeat(depth)}`;
const listOf = (entries) => `{"documents":[${entries.map(([id, json]) => `{"id":"${id}","value":${json}}`)}]}`;

async function pagesFrom(send, url, between = () => {}) {
  const pages = [];
  for (let next = url; next !== null; next = pages.at(-1).next) {
    pages.push((await send('GET', next)).json);
    await between();
  }
  return pages;
}

describe('a document', () => {
  test('is created, read, replaced and deleted, with or without trailing slashes', async () => {
    const { send } = await startServer();
    for (const [index, slash] of ['/', ''].entries()) {
      const [first, second, third] = [1, 2, 3].map((step) => `"${3 * index + step}"`);
      const created = await send('POST', `/documents${slash}`, '{"n":1}');
      const location = `/document/${created.json.id}/`;
      expect(created).toMatchObject({ status: 201, etag: first, headers: { location } });
      const url = location.slice(0, -1) + slash;
      const type = { 'content-type': 'application/json; charset=utf-8', 'x-content-type-options': 'nosniff' };
      expect(await send('GET', url)).toMatchObject({ status: 200, etag: first, body: '{"n":1}', headers: type });
      expect(await send('HEAD', url)).toMatchObject({ status: 200, etag: first, body: '' });
      expect(await send('PUT', url, '"<b>"')).toMatchObject({ status: 200, etag: second });
      expect(await send('GET', url)).toMatchObject({ body: '"<b>"', headers: type });
      expect(await send('DELETE', url)).toMatchObject({ status: 204, etag: third });
      expect([(await send('GET', url)).status, (await send('DELETE', url)).status]).toEqual([404, 404]);
      expect(await send('GET', `${url}?revision=${created.json.revision}`)).toMatchObject({ body: '{"n":1}' });
    }
  });

  test('comes back byte for byte, and is the one that the library sees', async () => {
    const path = await makeStore((db) => new Documents(db, 'shop').put('old', { n: [1] }));
    const { send, stop } = await startServer({ path, args: ['--collection', 'shop'] });
    expect((await send('GET', '/document/old')).body).toBe('{"n":[1]}');
    const texts = [EXACT, ` \t${EXACT}\r\n`, 'null', '0.10', '""', nested(100)];
    for (const [id, text] of texts.entries()) {
      await send('PUT', `/document/${id}`, text);
      expect((await send('GET', `/document/${id}`)).body).toBe(text);
    }
    await send('PUT', '/documents', (await send('GET', '/documents')).body);
    await stop();
    const listed = [...new Documents(await openStore({}, path), 'shop', { raw: true }).list({ lt: 'old' })];
    expect(listed).toEqual(texts.map((text, id) => ({ id: `${id}`, revision: 8, value: text.trim() })));
  });

  test('of any id is found at its Location, by a client that resolves URLs, and in pages', async () => {
    const { send, origin } = await startServer();
    const ids = [
      '.',
      '..',
      '...',
      'a/b',
      '/',
      'a/../b',
      '%',
      '%2F',
      '%2e',
      'a b+c',
      '?x=1#y&z',
      '\\',
      'é😀',
      '\ufeffa',
    ];
    ids.push('a\r\nSet-Cookie: x', '\0', '__proto__', '"\'<>', ' ', '😀'.repeat(1024), `${'😀'.repeat(1023)}😁`);
    for (const id of ids) {
      const body = JSON.stringify(id);
      const { status, headers } = await send('PUT', `/document/${encodeURIComponent(id)}/`, body);
      expect(status).toBe(201);
      expect(await (await fetch(new URL(headers.location, origin))).text()).toBe(body);
      expect(await (await fetch(`${origin}/document?${new URLSearchParams({ id })}`)).text()).toBe(body);
    }
    const listed = (await pagesFrom(send, '/documents/?limit=1')).map(({ documents }) => documents[0].id);
    expect(listed.sort()).toEqual(ids.toSorted());
    const longest = await pagesFrom(send, `/documents/?limit=1&prefix=${encodeURIComponent('😀'.repeat(1023))}`);
    expect(longest.length).toBe(2);
    expect((await send('GET', '/document/a%20b+c')).json).toBe('a b+c');
  });

  test('obeys If-Match and If-None-Match, and of racing writers one wins', async () => {
    const { send } = await startServer();
    const statusOf = async (method, headers, url = '/document/a') =>
      (await send(method, url, method === 'PUT' ? listOf([]) : undefined, headers)).status;
    for (const tag of ['*', '"0"']) expect(await statusOf('PUT', { 'If-Match': tag })).toBe(412);
    expect(await statusOf('PUT', { 'If-None-Match': '*' })).toBe(201);
    expect(await statusOf('PUT', { 'If-None-Match': '*' })).toBe(412);
    for (const url of ['/document/a', '/documents']) {
      for (const method of ['GET', 'PUT', 'DELETE']) {
        for (const tag of ['"2"', 'W/"1"', '"11"', 'x', '']) {
          expect(await statusOf(method, { 'If-Match': tag }, url)).toBe(412);
        }
      }
      expect(await statusOf('GET', { 'If-None-Match': '"7", W/"1"' }, url)).toBe(304);
      expect(await statusOf('GET', { 'If-None-Match': '"7"' }, url)).toBe(200);
    }
    for (const tag of ['"7", "1"', '2', '*']) expect(await statusOf('PUT', { 'If-Match': tag })).toBe(200);
    const race = await Promise.all(Array.from({ length: 20 }, () => statusOf('PUT', { 'If-Match': '"4"' })));
    expect(race.sort()).toEqual([200, ...Array(19).fill(412)]);
    expect(await statusOf('DELETE', { 'If-Match': '"5"' })).toBe(204);
    expect(await statusOf('DELETE', { 'If-Match': '"6"' }, '/documents')).toBe(204);
  });
});

describe('the collection', () => {
  test('is paged as of one revision while it changes, and its changes follow on', async () => {
    const { send } = await startServer();
    const ids = Array.from({ length: 250 }, (_, index) => `doc-${1000 + index}`);
    await send('PUT', '/document/replaced', '0');
    expect(await send('PUT', '/documents/', listOf(ids.map((id) => [id, 1])))).toMatchObject({
      status: 200,
      etag: '"2"',
    });
    const pages = await pagesFrom(send, '/documents/', () => send('DELETE', '/documents/'));
    expect(pages.map(({ documents }) => documents.length)).toEqual([100, 100, 50]);
    expect(pages.flatMap(({ documents }) => documents)).toEqual(ids.map((id) => ({ id, revision: 2, value: 1 })));
    expect((await send('GET', '/documents/')).json).toEqual({ revision: 5, documents: [], next: null });

    const clear = (revision) => ({ revision, type: 'clear', id: '' });
    expect((await pagesFrom(send, '/changes?limit=2')).flatMap(({ changes }) => changes)).toEqual([
      { revision: 1, type: 'put', id: 'replaced' },
      clear(2),
      ...ids.map((id) => ({ revision: 2, type: 'put', id })),
      ...[3, 4, 5].map(clear),
    ]);

    expect((await send('POST', '/compact', '{}')).status).toBe(204);
    for (const url of [pages[0].next, '/changes', '/document/replaced?revision=1']) {
      expect(await send('GET', url)).toMatchObject({
        status: 410,
        json: { error: expect.stringContaining('compacted') },
      });
    }
    await send('POST', '/documents', '1');
    await send('GET', '/documents', undefined, { 'If-None-Match': '*' });
    await send('GET', '/documents?limit=0');
    expect((await send('GET', '/stats')).json).toMatchObject({
      revision: 6,
      oldestRevision: 5,
      documents: 1,
      store: { openIterators: 0, openSnapshots: 0, backgroundError: null },
    });
  });

  test('is never seen half replaced, and pages of large documents are short', async () => {
    const { send } = await startServer();
    const replace = (round) =>
      send('PUT', '/documents', listOf(Array.from({ length: 50 }, (_, n) => [round + n, round])));
    await replace(0);
    const rounds = Array.from({ length: 30 }, (_, round) => Promise.all([replace(round), send('GET', '/documents')]));
    for (const [{ status }, { json }] of await Promise.all(rounds)) {
      expect(status).toBe(200);
      expect(json.documents.map(({ value }) => value)).toEqual(Array(50).fill(json.documents[0].value));
    }
    for (const id of ['x1', 'x2', 'x3']) await send('PUT', `/document/${id}`, `"${'x'.repeat(3_000_000)}"`);
    expect((await pagesFrom(send, '/documents?prefix=x')).map(({ documents }) => documents.length)).toEqual([2, 1]);
  });
});

describe('counters', () => {
  test('add exactly, are listed, and can be deleted', async () => {
    const path = await makeStore((db) => db.put(['counters', 'default', 'text'], 'no number'));
    const { send } = await startServer({ path });
    expect((await send('GET', '/counter/a%2Fb')).body).toBe('0');
    const answers = await Promise.all(
      Array.from({ length: 50 }, (_, n) => send('POST', '/counter/a%2Fb/', `${n - 9}`)),
    );
    expect(answers.map(({ status }) => status)).toEqual(Array(50).fill(204));
    for (const amount of ['12345678901234567890123', '1\n']) await send('POST', '/counter/big', amount);
    for (const amount of ['0.5', '25e-2']) await send('POST', '/counter?id=..', amount);
    expect((await send('GET', '/counter/big/')).body).toBe('12345678901234567890124');
    expect((await send('GET', '/counter/text')).status).toBe(409);
    expect((await send('DELETE', '/counter/text')).status).toBe(204);
    expect((await pagesFrom(send, '/counters?limit=2')).flatMap(({ counters }) => counters)).toEqual([
      { id: '..', value: 0.75 },
      { id: 'a/b', value: 775 },
      { id: 'big', value: Number(12345678901234567890124n) },
    ]);
  });

  test('are refused in a store with another operator, where documents work', async () => {
    const { send } = await startServer({ path: await makeStore(() => {}, { operator: 'max' }) });
    expect((await send('POST', '/counter/a', '1')).status).toBe(409);
    expect((await send('PUT', '/document/a', '1')).status).toBe(201);
  });
});

test('a bad request gets its cause, and changes nothing', async () => {
  const { send, begin, stop, port } = await startServer({ args: ['--max-body', '1M'] });
  await send('PUT', '/document/a', '1');
  const put = (body, headers) => ['PUT', '/document/a', body, headers];
  const replace = (body) => ['PUT', '/documents', body];
  const cases = [
    [400, 'position 7', ...put('{"a":1,}')],
    [400, 'not JSON', ...put('')],
    [400, 'byte-order mark', ...put('\ufeff{}')],
    [400, 'UTF-8', ...put(Buffer.from('"é"', 'latin1'))],
    [413, '100 deep', ...put(nested(101))],
    [413, '100 deep', ...put('['.repeat(1_000_000))],
    [413, '1048576 bytes', ...put(`"${'x'.repeat(5_000_000)}"`)],
    [413, '1048576 bytes', ...put(`"${'x'.repeat(5_000_000)}"`, { 'Transfer-Encoding': 'chunked' })],
    [415, 'text/plain', ...put('1', { 'Content-Type': 'text/plain; application/json' })],
    [415, 'latin1', ...put('1', { 'Content-Type': 'application/json; charset=latin1' })],
    [415, 'Content-Encoding', ...put('1', { 'Content-Encoding': 'gzip' })],
    [415, 'Content-Type', 'POST', '/documents'],
    [415, 'Content-Type', 'POST', '/counter/a'],
    [415, 'Content-Type', 'POST', '/compact'],
    [400, 'stray field "name"', ...replace('{"name":"meant for /document/"}')],
    [400, 'no array', ...replace('{}')],
    [400, 'object belongs', ...replace('[]')],
    [400, 'object belongs', ...replace('{"documents":[1]}')],
    [400, 'one page of several', ...replace('{"documents":[],"next":"/documents/?after=a"}')],
    [400, 'entry 1 lacks', ...replace('{"documents":[{"id":"b","value":1},{"id":"c"}]}')],
    [400, 'Entry 0', ...replace('{"documents":[{"id":7,"value":1}]}')],
    [400, 'twice', ...replace(listOf(Array(2).fill(['b', 1])))],
    [413, '100 deep', ...replace(listOf([['b', nested(101)]]))],
    [400, '"prefix"', 'DELETE', '/documents?prefix=b'],
    [400, 'id is missing', 'DELETE', '/document/'],
    [400, '%25', 'GET', '/document/100%'],
    [400, '%25', 'GET', '/document?id=%ff'],
    [400, '4096 bytes', 'PUT', `/document/${'x'.repeat(4097)}`, '1'],
    [400, 'from 0 to 1', 'GET', '/document/a?revision=2'],
    [400, 'whole number', 'GET', '/changes?since=-1'],
    [400, 'from 1 to 1000', 'GET', '/documents?limit=1001'],
    [400, 'twice', 'GET', '/documents?limit=1&limit=2'],
    [400, '"keep"', 'POST', '/compact', '{"keep":1}'],
    ...['"1"', '', '01', '1e100', '0x10', '{"add":1}'].map((body) => [400, 'number', 'POST', '/counter/a', body]),
    [400, 'percent-encoded', 'GET', '/document?id=é'],
    [400, '%23', 'DELETE', '/document/a#b'],
    [400, 'name or an address', 'GET', 'http://['],
    [400, 'not a path', 'GET', '*'],
    [431, 'too long', 'GET', `/document/${'x'.repeat(33_000)}`],
    [404, '%2F', 'GET', '/document/a/b'],
    [405, 'GET, PUT, DELETE', 'PATCH', '/document/a', '1'],
  ];
  for (const [status, cause, ...call] of cases) {
    expect(await send(...call), cause).toMatchObject({ status, json: { error: expect.stringContaining(cause) } });
  }

  // The answer does not wait for the body, and a client may hang up halfway.
  const declared = begin('PUT', '/document/a', { ...JSON_TYPE, 'Content-Length': 1e12 });
  declared.write('[');
  expect((await answerTo(declared)).status).toBe(413);
  declared.destroy();
  const halfway = begin('PUT', '/document/a', { ...JSON_TYPE, 'Content-Length': 9 }).on('error', () => {});
  await new Promise((resolve) => halfway.write('123', resolve));
  halfway.destroy();

  // Some clients read nothing until they have sent all, and ask for the connection to be closed.
  const blunt = connect(port, '127.0.0.1');
  const head = 'POST /documents HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nContent-Type: application/json';
  await promisify(blunt.write).call(blunt, `${head}\r\nContent-Length: 20000000\r\n\r\n${' '.repeat(20_000_000)}`);
  expect(await textOf(blunt)).toMatch(/^HTTP\/1.1 413/);

  expect((await send('GET', '/stats')).json).toMatchObject({ revision: 1, oldestRevision: 0 });
  expect((await send('GET', '/counters')).json.counters).toEqual([]);
  expect(await stop()).toEqual({ code: 0, signal: null, stderr: '' });
});

test('the curl lines of the docs print what the docs say', async () => {
  const { port } = await startServer();
  const page = readFileSync(join(ROOT, 'docs', 'server.md'), 'utf8').replaceAll('\\\n', '');
  const steps = [...page.matchAll(/^(curl .*)\n(?:# (.*))?/gm)];
  expect(steps.length).toBeGreaterThan(10);
  for (const [, command, printed = ''] of steps) {
    expect(command).toContain('localhost:8080');
    const line = command.replace('localhost:8080', `localhost:${port}`);
    const { stdout } = await promisify(execFile)('sh', ['-c', line], { env: { ...process.env, no_proxy: '*' } });
    expect(stdout, command).toBe(printed);
  }
});

test('requests on one connection take effect in order, and are answered after the client has ended its side', async () => {
  const { port, send } = await startServer();
  const request = (line, body = '') =>
    `${line} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: ${body.length}\r\n\r\n${body}`;
  const requests = [
    ['PUT /document/a', '1'],
    ['GET /document/a'],
    ['DELETE /document/a'],
    ['POST /counter/a', '3'],
    ['DELETE /counter/a'],
  ];
  const answers = await textOf(connect(port, '127.0.0.1').end(requests.map((each) => request(...each)).join('')));
  expect(answers.match(/(?<=HTTP\/1.1 )\d+/g)).toEqual(['201', '200', '204', '204', '204']);
  expect([(await send('GET', '/document/a')).status, (await send('GET', '/counter/a')).json]).toEqual([404, 0]);
});

test('an amount that a double would round is exact, or is refused', async () => {
  const { send } = await startServer();
  const amounts = ['1e30', '9007199254740993.0', '\ufeff1', '9'.repeat(101), '9'.repeat(100), '1\r\n'];
  const statuses = [];
  for (const amount of amounts) statuses.push((await send('POST', '/counter/a', amount)).status);
  expect([statuses, (await send('GET', '/counter/a')).body]).toEqual([
    [400, 400, 400, 400, 204, 204],
    `1${'0'.repeat(100)}`,
  ]);
});
