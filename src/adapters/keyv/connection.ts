// An adapter's hold on its store. Keyv wants an adapter for each namespace, and a folder has only one writer, so the
// adapters of one folder share a store, which the last of them closes.

import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual } from 'node:util';
import { refuseExtra } from '../../engine/util/checks.js';
import { invalidOption } from '../../engine/util/errors.js';
import { open, RunfoldError, type Store } from '../../index.js';
import { checkOptions, type KeyvRunfoldOptions } from './options.js';

export interface Connection {
  /** Callers are resumed in the order of their calls, which keeps their writes in order. */
  store(): Promise<Store>;
  release(): Promise<void>;
}

const folders = new Map<string, SharedFolder>();

export function connect(target: string | URL | Store, options: KeyvRunfoldOptions): Connection {
  if (typeof target === 'string' && target !== '') return share(resolve(target), options);
  if (target instanceof URL && target.protocol === 'file:') return share(resolve(fileURLToPath(target)), options);
  if (typeof (target as Store | undefined)?.expiresAt !== 'function')
    throw invalidOption('The first argument', 'a path, a file URL or an open store', target);
  refuseExtra('With an open store, KeyvRunfold', options);
  return borrow(target as Store);
}

function borrow(store: Store): Connection {
  if (store.ttlMs !== undefined) return { store: async () => store, release: async () => {} };
  throw needsExpiry();
}

function needsExpiry(): RunfoldError {
  const message = 'Keyv needs a store with expiry. Turn it on with open(dir, { ttlMs: Infinity }).';
  return new RunfoldError('RUNFOLD_INVALID_OPTION', message);
}

/** `ttlMs` would replace a store's default, and expiry cannot be turned off again. So only an empty store gets it here. */
async function openWithExpiry(path: string, options: KeyvRunfoldOptions): Promise<Store> {
  const store = await open(path, options);
  if (store.ttlMs !== undefined) return store;
  try {
    if ([...store.keys({ limit: 1 })].length > 0) throw needsExpiry();
  } finally {
    await store.close();
  }
  return open(path, { ...options, ttlMs: Infinity });
}

function share(path: string, options: KeyvRunfoldOptions): Connection {
  const checked = checkOptions(options);
  const folder = folders.get(path) ?? new SharedFolder(path);
  folders.set(path, folder);
  return folder.join(checked);
}

class SharedFolder implements Connection {
  readonly #path: string;
  #options: KeyvRunfoldOptions = {};
  #users = 0;
  #opened: Promise<Store> | undefined;
  /** The lock is free once this has resolved. It never rejects. */
  #closed: Promise<unknown> = Promise.resolve();

  constructor(path: string) {
    this.#path = path;
  }

  join(options: KeyvRunfoldOptions): this {
    if (this.#users > 0 && !isDeepStrictEqual(options, this.#options)) {
      const message = `Another adapter uses ${this.#path} with other options. They share a store, so give both the same.`;
      throw new RunfoldError('RUNFOLD_INVALID_OPTION', message);
    }
    this.#options = options;
    this.#users++;
    return this;
  }

  store(): Promise<Store> {
    if (this.#opened !== undefined) return this.#opened;
    const options = this.#options;
    const opened = this.#closed.then(() => openWithExpiry(this.#path, options));
    // The next call tries again, because the process that held the lock may have gone by then.
    opened.catch(() => {
      if (this.#opened === opened) this.#opened = undefined;
    });
    this.#opened = opened;
    return opened;
  }

  async release(): Promise<void> {
    if (--this.#users > 0) return;
    // A failure to open has been reported to the calls that waited for it.
    const closing = this.#opened?.then(
      (store) => store.close(),
      () => {},
    );
    const closed = Promise.allSettled([this.#closed, closing]);
    [this.#opened, this.#closed] = [undefined, closed];
    await closed;
    if (this.#users === 0 && this.#closed === closed) folders.delete(this.#path);
    await closing;
  }
}
