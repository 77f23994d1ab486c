// What RFC 9110 and RFC 9112 ask of a server, mostly in requests that Node's client would not send.

import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { startServer } from './support.js';

const HOST = 'Host: localhost';
const JSON_BODY = ['Content-Type: application/json', 'Content-Length: 1'];

async function exchange(port, lines, body = '') {
  const answer = await text(connect(port, '127.0.0.1').end(`${lines.join('\r\n')}\r\n\r\n${body}`));
  const [head, json] = answer.split('\r\n\r\n');
  return { status: Number(head.split(' ')[1]), head, json };
}

test('an absolute target is a path with its host, and both hosts have to pass the guard', async () => {
  const { send, origin } = await startServer();
  const key = { 'Idempotency-Key': 'k' };
  expect((await send('PUT', `${origin}/document/a%2F..`, '1', key)).status).toBe(201);
  expect((await send('PUT', '/document/a%2F..', '1', key)).status).toBe(201);
  expect((await send('GET', 'HTTP://LOCALHOST/document?id=a/..')).body).toBe('1');
  for (const [status, target, headers] of [
    [404, origin],
    [404, `${origin}?a`],
    [403, 'http://page.example/documents'],
    [403, 'http://localhost.page.example/documents'],
    [403, `${origin}/documents`, { Host: 'page.example' }],
    [403, 'http://localhost:1/documents', { Origin: origin }],
    [400, 'http://localhost@page.example/documents'],
    [400, 'http:///documents'],
    [400, 'ftp://localhost/documents'],
    [400, `${origin}/documents#a`],
  ]) {
    expect((await send('DELETE', target, undefined, headers)).status, target).toBe(status);
  }
  expect((await send('GET', '/stats')).json.revision).toBe(1);
});

test('what has no revision meets only the condition *', async () => {
  const { send } = await startServer();
  const conditions = [{ 'If-Match': '"0"' }, { 'If-Match': '*' }, { 'If-None-Match': '"0"' }, { 'If-None-Match': '*' }];
  const statusesOf = (method, url, body) =>
    Promise.all(conditions.map(async (headers) => (await send(method, url, body, headers)).status));
  for (const url of ['/counter/a', '/counters', '/changes', '/stats']) {
    expect(await statusesOf('GET', url), url).toEqual([412, 200, 200, 304]);
  }
  for (const write of [
    ['DELETE', '/counter/a'],
    ['POST', '/counter/a', '1'],
    ['POST', '/counters', '{"a":10}'],
  ]) {
    expect(await statusesOf(...write)).toEqual([412, 204, 204, 412]);
  }
  expect(await send('GET', '/counter/a')).toMatchObject({ json: 22, headers: { 'cache-control': 'no-cache' } });
  expect((await send('POST', '/compact', '{}', { 'If-Match': '"7,0,7"' })).status).toBe(412);
});

test('a message that cannot be taken as it is meant gets its status and cause, and changes nothing', async () => {
  const { send, port, stop } = await startServer();
  const put = 'PUT /document/a HTTP/1.1';
  const chunked = [put, HOST, 'Content-Type: application/json'];
  for (const [status, cause, lines, body = '1'] of [
    [400, 'Content-Range', [put, HOST, ...JSON_BODY, 'Content-Range: bytes 0-0/2']],
    [400, 'Content-Range', ['PUT /documents HTTP/1.1', HOST, ...JSON_BODY, 'Content-Range: bytes 0-0/2']],
    [400, 'Host', [put, ...JSON_BODY]],
    [400, 'Host', [put, HOST, 'Host: page.example', ...JSON_BODY]],
    [400, 'Host', [put, 'Host: localhost/a b', ...JSON_BODY]],
    [400, 'not HTTP', [put, HOST, ...JSON_BODY, 'Transfer-Encoding: chunked']],
    [400, 'not HTTP', [...chunked, 'Transfer-Encoding: chunked'], '1\r\n1\r\nno size\r\n'],
    [501, 'Transfer-Encoding', [...chunked, 'Transfer-Encoding: gzip, chunked'], '1\r\n1\r\n0\r\n\r\n'],
    [417, 'Expect', [put, HOST, ...JSON_BODY, 'Expect: more']],
    [501, 'CONNECT', [`CONNECT 127.0.0.1:${port} HTTP/1.1`, HOST], ''],
  ]) {
    expect(await exchange(port, lines, body), lines.join()).toEqual({
      status,
      head: expect.stringContaining('\r\nDate: '),
      json: expect.stringMatching(new RegExp(`^{"error":".*${cause}`)),
    });
  }
  const compressed = await send('PUT', '/document/a', '1', { 'Content-Encoding': 'gzip' });
  expect(compressed).toMatchObject({ status: 415, headers: { 'accept-encoding': 'identity' } });
  expect((await send('GET', '/stats')).json.revision).toBe(0);
  expect((await stop()).stderr).toBe('');
});

test('a message in a rare but lawful form is taken', async () => {
  const { send, port } = await startServer();
  const post = 'POST /counter/a HTTP/1.1';
  for (const [lines, body = '1'] of [
    [['POST /counter/a HTTP/1.0', HOST, ...JSON_BODY]],
    [[post, HOST, ...JSON_BODY, 'Content-Encoding: Identity']],
    [[post, HOST, ...JSON_BODY, 'Content-Range: bytes 0-0/1']],
    [[post, HOST, ...JSON_BODY, 'If-Unmodified-Since: Thu, 01 Jan 1970 00:00:00 GMT']],
    [[post, HOST, ...JSON_BODY, 'Connection: Upgrade', 'Upgrade: h2c']],
    [[post, HOST, JSON_BODY[0], 'Transfer-Encoding: Chunked'], '1;a=b\r\n1\r\n0\r\nNote: c\r\n\r\n'],
    [['OPTIONS * HTTP/1.1', HOST], ''],
  ]) {
    expect((await exchange(port, lines, body)).status, lines.join()).toBe(204);
  }
  expect((await send('GET', '/counter/a')).json).toBe(6);
});
