// A store for express-rate-limit whose counts survive a restart. A client's window begins at its first request.
//
// Every write renews a row's expiry, so a client that kept knocking would never be let in again if expiry ended the
// window. The row holds the window's end instead, and expiry only clears up after clients that have left.

export class RateLimitStore {
  #db;
  #windowMs;

  /** The store must have expiry. Limiters that share one need a prefix each. */
  constructor(db, prefix = 'limit') {
    this.#db = db;
    this.prefix = prefix;
  }

  init({ windowMs }) {
    this.#windowMs = windowMs;
  }

  /** The client's window, unless it has ended. */
  get(client) {
    const window = this.#db.get([this.prefix, client]);
    return window?.resetTime > Date.now() ? window : undefined;
  }

  // No `await` comes between the read and the write, so requests that race are all counted.
  async increment(client) {
    const window = this.get(client) ?? { totalHits: 0, resetTime: new Date(Date.now() + this.#windowMs) };
    window.totalHits++;
    await this.#save(client, window);
    return window;
  }

  async decrement(client) {
    const window = this.get(client);
    if (window?.totalHits > 0) await this.#save(client, { ...window, totalHits: window.totalHits - 1 });
  }

  async resetKey(client) {
    await this.#db.delete([this.prefix, client]);
  }

  async resetAll() {
    await this.#db.deleteRange({ prefix: [this.prefix] });
  }

  #save(client, window) {
    return this.#db.put([this.prefix, client], window, { ttlMs: Math.max(window.resetTime - Date.now(), 1) });
  }
}
