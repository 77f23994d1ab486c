import { openOn } from '../../dist/engine/db/open.js';

/** A reader in another process, which refreshes every few turns of the writer's event loop. Its calls must never fail. */
export class Reader {
  #isStopped = false;
  #reading;

  /** `visit` refreshes the store, and may check what it then holds. */
  static async start(host, path, options, random, visit) {
    const reader = new Reader();
    const db = await openOn(host, path, { ...options, readOnly: true });
    reader.#reading = reader.#read(db, random, visit).finally(() => db.close());
    // `stop` reports it.
    reader.#reading.catch(() => {});
    return reader;
  }

  /** Rejects if a visit has failed. */
  stop() {
    this.#isStopped = true;
    return this.#reading.catch((cause) => {
      throw new Error(`The reader failed: ${cause.message}`, { cause });
    });
  }

  async #read(db, random, visit) {
    while (!this.#isStopped) {
      await visit(db);
      for (let turns = random.pick([1, 1, 2, 5, 40]); turns > 0; turns--) await new Promise(setImmediate);
    }
  }
}
