// Every answer is checked. At the end the server is killed, and its store is held against all that it acknowledged.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { open } from '../../../dist/index.js';
import { Documents } from '../../../dist/models/documents/index.js';
import { expectEqual } from '../../lib/check.js';
import { withTempDir } from '../../lib/child.js';
import { formatCount, formatMs, formatTable } from '../../lib/format.js';
import { timed } from '../../lib/measure.js';
import { Client } from './client.js';

const COUNTERS = 1000;

/** Scatters consecutive numbers. */
const scattered = (number) => Math.imul(number, 0x9e3779b1) >>> 0;
const idOf = (number) => scattered(number).toString(16).padStart(8, '0');
const bodyOf = (number) =>
  JSON.stringify({ number, name: `Customer ${idOf(number)}`, tags: ['new', 'retail'], note: idOf(~number).repeat(16) });

/** Runs a script that prints its URL, and kills it after `work`. */
async function withServer(script, args, work) {
  const server = spawn(process.execPath, [fileURLToPath(new URL(script, import.meta.url)), ...args], {
    env: { ...process.env, RUNFOLD_TOKEN: undefined },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const ended = once(server, 'close');
  try {
    const [line] = await Promise.race([once(server.stdout, 'data'), ended]);
    const port = /:(\d+)\//.exec(line)?.[1];
    if (port === undefined) throw new Error(`${script} did not start`);
    return await work(Number(port));
  } finally {
    server.kill('SIGKILL');
    await ended;
  }
}

async function drive(port, sizes, name, step) {
  const clients = await Promise.all(Array.from({ length: sizes.clients }, () => Client.connect(port)));
  const delaysMs = new Float64Array(sizes.requests);
  let next = 0;
  async function work(client) {
    for (let number = next++; number < sizes.requests; number = next++) {
      const startMs = performance.now();
      await step(client, number);
      delaysMs[number] = performance.now() - startMs;
    }
    client.close();
  }
  const seconds = await timed(() => Promise.all(clients.map(work)));
  delaysMs.sort();
  const [medianMs, p99Ms] = [0.5, 0.99].map((share) => delaysMs[Math.floor(share * sizes.requests)]);
  return { name, rate: sizes.requests / seconds, medianMs, p99Ms };
}

/** Sends requests, and remembers what was acknowledged. */
class Ledger {
  revisions = new Map();
  totals = new Array(COUNTERS).fill(0);

  async put(client, number) {
    const { status, body } = await client.send('PUT', `/document/${idOf(number)}/`, bodyOf(number));
    expectEqual('the status of a PUT', status, 201);
    this.revisions.set(number, JSON.parse(body).revision);
  }

  async get(client, number) {
    expectEqual('a document', (await client.send('GET', `/document/${idOf(number)}/`)).body, bodyOf(number));
  }

  async add(client, number) {
    const [counter, amount] = [scattered(number) % COUNTERS, 1 + (number % 9)];
    expectEqual(
      'the status of an addition',
      (await client.send('POST', `/counter/${counter}/`, `${amount}`)).status,
      204,
    );
    this.totals[counter] += amount;
  }

  async total(client, number) {
    const counter = scattered(number) % COUNTERS;
    expectEqual('a total', (await client.send('GET', `/counter/${counter}/`)).body, `${this.totals[counter]}`);
  }

  async audit(dir) {
    const db = await open(dir);
    try {
      const documents = new Documents(db, 'default', { raw: true });
      expectEqual('the number of documents', documents.count(), this.revisions.size);
      expectEqual('the number of revisions', new Set(this.revisions.values()).size, documents.revision);
      for (const [number, revision] of this.revisions) {
        const document = documents.get(idOf(number));
        expectEqual('a stored document', document?.value, bodyOf(number));
        expectEqual('its revision', document.revision, revision);
      }
      for (const [counter, total] of this.totals.entries()) {
        expectEqual('a stored total', db.get(['counters', 'default', `${counter}`]) ?? 0, total);
      }
    } finally {
      await db.close();
    }
  }
}

async function measure(sizes, dir) {
  const ledger = new Ledger();
  const getAny = (client, number) => ledger.get(client, scattered(number) % sizes.requests);
  const workloads = {
    'PUT new documents': (client, number) => ledger.put(client, number),
    'GET documents': getAny,
    'Nine GETs to one PUT': (client, number) =>
      number % 10 === 0 ? ledger.put(client, sizes.requests + number) : getAny(client, number),
    'Add to counters': (client, number) => ledger.add(client, number),
    'GET counters': (client, number) => ledger.total(client, number),
  };
  const rows = [];
  await withServer('../../../dist/cli/main.js', ['serve', dir, '--port', '0'], async (port) => {
    for (const [name, step] of Object.entries(workloads)) rows.push(await drive(port, sizes, name, step));
  });
  await ledger.audit(dir);
  await withServer('./bare.js', [bodyOf(0)], async (port) => {
    rows.push(await drive(port, sizes, 'GET from bare node:http', (client) => ledger.get(client, 0)));
  });
  return { rows, documents: ledger.revisions.size };
}

export const requests = {
  title: 'Requests to runfold serve, with every write synced before its answer',
  measure: (sizes) => withTempDir((dir) => measure(sizes, dir)),
  report: ({ rows, documents }, sizes) => `${formatTable([
    ['Workload', 'Requests a second', 'Median', 'p99'],
    ...rows.map(({ name, rate, medianMs, p99Ms }) => [name, formatCount(rate), formatMs(medianMs), formatMs(p99Ms)]),
  ])}

${sizes.clients} clients on loopback, and documents of about ${bodyOf(sizes.requests).length} bytes. After kill -9 the store held \
exactly the ${documents} documents and ${sizes.requests} additions that were acknowledged.`,
};
