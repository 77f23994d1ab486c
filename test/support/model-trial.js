// Two stores in one process, each beside its model, and the user's code that runs inside their calls.

import { ok, throws } from 'node:assert';
import { RunfoldError } from 'runfold';
import { Disguises } from './disguises.js';
import { Mirror } from './mirror.js';
import { Random } from './random.js';
import { allRowsIn, expectRows, rowsOf } from './readings.js';
import { freshPath, openStore } from './stores.js';
import { SINGLES } from './values.js';
import { Draws, WORKLOADS } from './workloads.js';

/** One of the stores, with the steps that have to be awaited. */
class Side extends Mirror {
  path = freshPath();
  /** False while the model cannot tell what the store holds: it is closed, or an ingest may land at any moment. */
  isKnown = false;
  flushesInBursts = 0;

  constructor(trial, draws, options) {
    super(draws);
    this.trial = trial;
    this.options = { ...options, operator: draws.workload.operator };
    this.asideDraws = new Draws(draws.workload, trial.asideRandom, draws.anyKey);
    this.onRead = trial.callBack;
  }

  burst(count) {
    const { flushes } = this.db.stats();
    super.burst(count);
    this.flushesInBursts += this.db.stats().flushes - flushes;
  }

  deleteRange() {
    if (this.random.chance(0.5)) super.deleteRange();
    else this.sweep();
  }

  /** So many small range deletes that a flush looks up their rows. In a batch, they are sure to share a memtable. */
  sweep() {
    const { random, db, model, draws } = this;
    const keys = model.range().map(([key]) => key);
    const changes = random.list(keys.length === 0 ? 0 : random.between(60, 90), () => {
      if (random.chance(0.25)) return draws.change();
      const first = random.below(keys.length);
      return [
        'deleteRange',
        [{ gte: keys[first], [random.pick(['lt', 'lte'])]: keys[first + random.below(3)] ?? keys[first] }],
      ];
    });
    const target = random.chance(0.5) ? db.batch() : db;
    for (const [method, args] of changes) {
      target[method](...args);
      if (target === db) model[method](...args);
    }
    if (target === db) return;
    target.commit();
    for (const [method, args] of changes) model[method](...args);
  }

  scan(meanwhile) {
    // One that is told what to do meanwhile may be in a callback that must not write.
    if (meanwhile === undefined && this.random.chance(0.15)) this.drain();
    else super.scan(meanwhile);
  }

  /** Takes rows from one end, as from a queue, so that scans meet many deletes. Then puts one back among them. */
  drain() {
    const { random, db, model } = this;
    const range = { ...(random.chance(0.5) && this.bounds()), reverse: random.chance(0.5) };
    const taken = model.range({ ...range, limit: random.between(9, 20) });
    const head = { ...range, limit: 1 };
    const expectHead = () => {
      // An operator may write to this store while it is read, but the rows are those at the call.
      const expected = model.range(head);
      expectRows(rowsOf(db.range(head)), expected);
    };
    for (const [index, [key]] of taken.entries()) {
      for (const target of [db, model]) target.delete(key);
      if (index % 4 === 0) expectHead();
    }
    if (taken.length === 0 || random.chance(0.5)) return;
    const [key] = random.pick(taken);
    for (const target of [db, model]) target.put(key, 'again');
    expectHead();
  }

  yield() {
    return new Promise(setImmediate);
  }

  flush() {
    return this.db.flush();
  }

  async ingest() {
    const { draws, random } = this;
    const { callBack } = this.trial;
    const as = draws.method();
    const rows = random.list(random.below(500), () => draws.argumentsOf(as));
    // The source and onProgress run before the ingest lands, so they know what this store holds.
    const meddle = callBack && (() => callBack(this));
    const disguises = new Disguises(random, meddle);
    const given = rows.map((row) => (random.chance(0.05) ? row.map((part) => disguises.of(part)) : row));
    function* source() {
      for (const [index, row] of given.entries()) {
        if (index % 20 === 0) meddle?.();
        yield row;
      }
    }
    async function* slowSource() {
      yield* source();
    }
    const options = disguises.ofOptions(meddle ? { as, onProgress: meddle } : { as });
    this.isKnown = false;
    await this.db.ingest(random.pick([source, slowSource])(), options);
    for (const row of rows) this.model[as](...row);
    this.isKnown = true;
    disguises.expectEachReadOnce();
  }

  async optimize() {
    const bounds = this.bounds();
    await this.db.optimize(bounds, this.#progress());
    // What callbacks write meanwhile may be flushed on top.
    if (Object.keys(bounds).length === 0 && !this.trial.callBack) ok(this.db.stats().depth <= 1);
  }

  async checkpoint() {
    const [path, expected] = [freshPath(), this.model.range()];
    const copying = this.db.checkpoint(path, this.#progress());
    this.burst();
    await copying;
    this.trial.isReadingCopy = true;
    const copy = await openStore({ readOnly: true, operator: this.options.operator }, path);
    expectRows(allRowsIn(copy), expected);
    await copy.close();
    this.trial.isReadingCopy = false;
  }

  async close() {
    this.isKnown = false;
    this.snapshots = [];
    await this.db?.close();
  }

  async reopen() {
    await this.close();
    this.db = await openStore(this.options, this.path);
    this.isKnown = true;
    const { callBack } = this.trial;
    if (callBack) for (const name of ['flush', 'merge', 'stall']) this.db.on(name, () => callBack());
  }

  #progress() {
    const { callBack } = this.trial;
    return callBack ? { onProgress: () => callBack() } : {};
  }
}

export class Trial {
  /** Undefined unless the setup calls back. Meddles with one of the stores that are known, or with `also`. */
  callBack;
  isReadingCopy = false;
  counts = { callBacks: 0, looks: 0, refusals: 0 };
  /** The first failure in a callback. The store may swallow it, or pass it to no caller. */
  #failure;
  #depth = 0;

  constructor(seed, { workload, beside = 'sums', besideBytes = 16384, callsBack, options }, makeKeys) {
    this.random = new Random(seed);
    this.asideRandom = new Random(-seed);
    if (callsBack) this.callBack = (also) => this.#guarded(() => this.#meddle(also));
    const drawsOf = (name) => new Draws(WORKLOADS[name], this.random, makeKeys(this.random), SINGLES);
    this.main = new Side(this, drawsOf(workload), options);
    this.other = new Side(this, drawsOf(beside), { memtableBytes: besideBytes, mergeFactor: 3 });
  }

  /** What the main store's operator does, if it is the nosy one. */
  onCombine = () => {
    const { main, other, asideRandom, counts } = this;
    if (!asideRandom.chance(0.1) || !other.isKnown) return;
    this.#guarded(() => {
      // No getters, which could lead back to the operator's own store.
      other.aside(other.asideDraws, undefined, () => (this.callBack ? other.meddle() : other.look()));
      counts.looks++;
      if (!this.callBack || !main.isKnown || this.isReadingCopy) return;
      const key = main.asideDraws.key();
      throws(() => main.db[asideRandom.pick(['get', 'has', 'delete'])](key), RunfoldError);
      counts.refusals++;
    });
  };

  throwIfFailed() {
    if (this.#failure !== undefined) throw this.#failure;
  }

  #meddle(also) {
    const sides = [this.main, this.other].filter((side) => side.isKnown || side === also);
    if (sides.length === 0 || !this.asideRandom.chance(0.4)) return;
    const side = this.asideRandom.pick(sides);
    this.counts.callBacks++;
    side.aside(side.asideDraws, this.#depth < 2 ? this.callBack : undefined, () => side.meddle());
  }

  #guarded(work) {
    this.#depth++;
    try {
      work();
    } catch (error) {
      this.#failure ??= error;
    }
    this.#depth--;
  }
}
