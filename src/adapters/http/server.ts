import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { messageOf, RunfoldError } from '../../engine/util/errors.js';
import { type OpenOptions, open, type Store } from '../../index.js';
import { Documents } from '../../models/documents/index.js';
import { Space } from '../../models/space.js';
import { createApp } from './app.js';
import { Connections } from './connections.js';
import { checkAccess } from './guard.js';
import { Writes } from './writes.js';

interface ServeOptions {
  readonly host: string;
  /** 0 takes any free one. */
  readonly port: number;
  readonly token: string | undefined;
  /** The name of the documents and counters within the store. */
  readonly collection: string;
  readonly maxBodyBytes: number;
  readonly store: Pick<OpenOptions, 'operator' | 'memoryBytes' | 'workers'>;
  /** Told of failures that are not a client's fault. */
  readonly onError: (error: unknown) => void;
}

interface RunningServer {
  readonly url: string;
  /** Finishes the open requests, and then closes the store. */
  close(): Promise<void>;
}

/** Room for a URL that holds two of the longest ids. */
const MAX_HEADER_BYTES = 32 * 1024;
const GRACE_MS = 10_000;

/** Opens a store, or creates it, and answers HTTP requests from it. */
export async function serve(path: string, options: ServeOptions): Promise<RunningServer> {
  const { port, token, collection, maxBodyBytes, onError } = options;
  const host = checkAccess(options.host, token);
  const space = Space.named('counters', collection);
  const db = await open(path, { ...options.store, durability: 'disk' });
  db.on('backgroundError', ({ error }) => onError(error));
  const documents = db.ttlMs === undefined ? new Documents<string>(db, collection, { raw: true }) : undefined;
  const counters = addsNumbers(db, options.store) ? space : undefined;
  const writes = new Writes(db, collection);
  const closing = new AbortController();
  const service = { db, documents, counters, writes, maxBodyBytes, closing: closing.signal };

  // Node's own refusals of a missing Host and of an unknown Expect give no cause, so the app makes them.
  const server = createServer({ maxHeaderSize: MAX_HEADER_BYTES, requireHostHeader: false });
  server.on('checkExpectation', (request, response) => server.emit('request', request, response));
  // Or else Node hangs up on a client that has ended its side, though its write goes through.
  Object.assign(server, { httpAllowHalfOpen: true });
  const connections = new Connections(server);
  server.on('request', createApp(service, token, onError).callback());
  try {
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    await db.close();
    throw new RunfoldError('RUNFOLD_IO', `Cannot ${messageOf(cause)}. Choose another port or host.`, { cause });
  }
  server.on('error', onError);
  const bound = server.address() as AddressInfo;
  return {
    url: `http://${bound.family === 'IPv6' ? `[${bound.address}]` : bound.address}:${bound.port}`,
    async close() {
      await connections.close(GRACE_MS);
      closing.abort();
      await db.close();
    },
  };
}

/** Operators by field add plain numbers too, but a user's own operator may have their name. */
function addsNumbers(db: Store, { operator }: ServeOptions['store']): boolean {
  const isUsers = typeof operator === 'object' && 'module' in operator;
  return !isUsers && ['add', 'fields'].includes(db.operator);
}
