// One run of the real engine on a simulated disk. A copy of the disk is kept after each change to it, so that a single
// run is a crash at every step in turn.

import { deepStrictEqual, ok } from 'node:assert';
import { mergeStoresOn } from '../../dist/engine/bulk/merge-stores.js';
import { openOn } from '../../dist/engine/store/open.js';
import { RunfoldError } from '../../dist/index.js';
import { Model } from '../support/model.js';
import { Random } from '../support/random.js';
import { History } from './history.js';
import { SimulatedHost } from './host.js';

export const STORE = '/data/store';
/** Under `concat`, a write that is lost, repeated or out of order always shows in the value. */
export const OPTIONS = { workers: 0, memoryBytes: 1 << 20, memtableBytes: 4096, operator: 'concat' };
const KEYS = 120;

export async function rowsOn(host, path) {
  const db = await openOn(host, path, { ...OPTIONS, readOnly: true });
  try {
    return [...db.range()];
  } finally {
    await db.close();
  }
}

export class Trial {
  history = new History([]);
  /** The disk at each step, with what had been promised by then. */
  crashes = [];
  /** The other stores that were asked for, as `{ path, rows, again(host), done }`. */
  outputs = [];
  /** Whether a call has been made to fail. Until then, any error is a bug. */
  isFaulty = false;
  errors = [];
  #pending = [];
  #count = 0;

  constructor(seed) {
    const random = new Random(seed);
    this.random = random;
    this.host = new SimulatedHost(random);
    this.options = {
      ...OPTIONS,
      mergeFactor: random.pick([2, 2, 3]),
      fanIn: random.pick([2, 8]),
      durability: random.pick(['process', 'process', 'disk']),
    };
  }

  /** From here on, the disk is copied at each step, or at that share of them. */
  watch(share = 1) {
    this.host.onChange = () => (this.random.chance(share) ? this.#noteCrash() : undefined);
  }

  /** Opens the store, as often as it takes. It must hold all that was promised, and is trusted for that from now on. */
  async open() {
    for (this.db = undefined; this.db === undefined; ) {
      await this.#mayFail(async () => {
        this.db = await openOn(this.host, STORE, this.options);
      });
    }
    this.isBroken = false;
    this.db.on('backgroundError', ({ error, fatal }) => {
      this.errors.push(error);
      this.isBroken ||= fatal;
    });
    const rows = await this.#rows();
    this.history.expectPrefix(rows, this.history.resolved, this.history.writes.length);
    this.history = new History(rows);
  }

  async close() {
    await this.settle();
    await this.#durably(() => this.db.close());
  }

  async reopen() {
    await this.close();
    await this.open();
  }

  /** Goes on in a new process, after a `kill -9`. */
  async kill() {
    const { host, db } = this;
    await this.settle();
    this.host = Object.assign(new SimulatedHost(this.random, host.root.copy()), {
      onCall: host.onCall,
      onChange: host.onChange,
    });
    host.onCall = host.onChange = () => undefined;
    await db.close().catch(() => {});
  }

  /** Makes writes without waiting for them. */
  write(count = 1) {
    for (; count > 0; count--) {
      const change = this.#anyChange();
      this.#track(change, () => change(this.db));
    }
  }

  batch() {
    const changes = this.random.list(this.random.between(2, 25), () =>
      this.random.chance(0.02) ? this.#anyRangeDelete() : this.#anyChange(),
    );
    const apply = (target) => changes.map((change) => change(target));
    const batch = this.db.batch();
    apply(batch);
    this.#track(apply, () => batch.commit());
  }

  deleteRange() {
    const change = this.#anyRangeDelete();
    this.#track(change, () => change(this.db));
  }

  async ingest() {
    const as = this.random.pick(['put', 'insert', 'delta', 'delete']);
    const rows = this.random.list(this.random.between(20, 150), () => [this.#anyKey(), this.#anyValue()]);
    await this.settle();
    this.#track(
      (model) => rows.map((row) => model[as](...row)),
      () => this.db.ingest(rows, { as }),
      true,
    );
    await this.settle();
  }

  sync() {
    return this.#durably(() => this.db.sync());
  }

  flush() {
    return this.#durably(() => this.db.flush());
  }

  optimize() {
    return this.#durably(() => this.db.optimize(this.random.chance(0.5) ? {} : { lt: this.#anyKey() }));
  }

  async checkpoint() {
    await this.settle();
    await this.#makeOutput(await this.#rows(), undefined, (path) => {
      const copying = this.db.checkpoint(path);
      this.write(20);
      return copying;
    });
  }

  /** Merges the closed store with itself, so that each value is there exactly twice. */
  async mergeOffline() {
    const merge = (path, host = this.host) => mergeStoresOn(host, [STORE, STORE], path, { ...OPTIONS, as: 'delta' });
    const model = new Model();
    for (const [key, value] of this.history.rowsAfter(this.history.writes.length)) model.put(key, value + value);
    await this.#makeOutput(model.range(), merge, merge);
  }

  async settle() {
    await Promise.all(this.#pending.splice(0));
  }

  /** Readers see just the writes that were not refused. */
  async check() {
    await this.settle();
    const { history } = this;
    const made = history.writes.length;
    history.expectPrefix(await this.#rows(), this.isBroken ? history.resolved : made, made);
  }

  #noteCrash() {
    const outputs = this.outputs.map((output) => ({ ...output }));
    this.crashes.push({ disk: this.host.root.copy(), ...this.history.moment(), outputs });
  }

  async #rows() {
    let rows;
    while (rows === undefined) {
      await this.#mayFail(() => {
        rows = [...this.db.range()];
      });
    }
    return rows;
  }

  async #makeOutput(rows, again, make) {
    const output = { path: `/copies/${this.outputs.length}`, rows, again, done: false };
    this.outputs.push(output);
    output.done = await this.#mayFail(() => make(output.path));
    this.host.onChange();
    if (output.done) {
      const clean = new SimulatedHost(this.random, this.host.root.copy());
      deepStrictEqual(await rowsOn(clean, output.path), rows);
    }
  }

  #track(apply, start, isSynced = this.options.durability === 'disk') {
    const { history } = this;
    const write = { apply };
    const count = history.writes.push(write);
    const onResolved = () => {
      history.noteResolved(count, isSynced);
      if (isSynced || this.random.chance(0.1)) this.host.onChange();
    };
    const onRejected = async (error) => {
      this.errors.push(error);
      // A store that says it is broken leaves open whether the write happened.
      await null;
      if (!this.isBroken) history.noteRefused(write);
    };
    this.#pending.push(start().then(onResolved, onRejected));
  }

  async #durably(call) {
    const { history } = this;
    const count = history.writes.length;
    if (await this.#mayFail(call)) history.noteResolved(count, true);
    this.host.onChange();
  }

  async #mayFail(call) {
    try {
      await call();
      return true;
    } catch (error) {
      this.errors.push(error);
      this.checkErrors();
      return false;
    }
  }

  checkErrors() {
    for (const error of this.errors) {
      if (!this.isFaulty) throw error;
      ok(error instanceof RunfoldError && error.code === 'RUNFOLD_IO', error);
    }
  }

  #anyKey() {
    return this.random.below(KEYS);
  }

  #anyValue() {
    return `${this.#count++}${'.'.repeat(this.random.below(120))},`;
  }

  #anyChange() {
    const method = this.random.weighted({ put: 3, insert: 1, delta: 4, delete: 1 });
    const [key, value] = [this.#anyKey(), this.#anyValue()];
    return (target) => target[method](key, value);
  }

  #anyRangeDelete() {
    const gte = this.#anyKey();
    const range = { gte, lt: gte + this.random.between(1, KEYS / 3) };
    return (target) => target.deleteRange(range);
  }
}
