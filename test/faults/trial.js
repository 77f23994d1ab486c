// One run of the real engine on a simulated disk. A copy of the disk is kept after each change to it, so that a single
// run is a crash at every step in turn.

import { ok, throws } from 'node:assert';
import { openOn } from '../../dist/engine/db/open.js';
import { mergeStoresOn } from '../../dist/engine/offline/merge-stores.js';
import { RunfoldError } from '../../dist/index.js';
import { FakeClock } from '../support/clock.js';
import { Disguises } from '../support/disguises.js';
import { MISMATCH, Model } from '../support/model.js';
import { Random } from '../support/random.js';
import { expectRows, valueIn } from '../support/readings.js';
import { Draws } from '../support/workloads.js';
import { History, modelledState, stateOf } from './history.js';
import { SimulatedHost } from './host.js';
import { Reader } from './reader.js';
import { anyKeys, setupOf } from './setups.js';

export const STORE = '/data/store';

/** Once a call has failed, a store may refuse all writes. */
const MAX_WRITES = { sound: 5000, faulty: 600 };

export async function rowsOn(host, path, options) {
  const db = await openOn(host, path, { ...options, readOnly: true });
  try {
    return stateOf(db);
  } finally {
    await db.close();
  }
}

export class Trial {
  /** The disk at each step, with what had been promised by then. */
  crashes = [];
  /** The other stores that were asked for, as `{ path, rows, now, again(host), done }`. */
  outputs = [];
  /** Whether a call has been made to fail. Until then, any error is a bug. */
  isFaulty = false;
  errors = [];
  /** Whoever runs the trial installs it. */
  clock = new FakeClock();
  #pending = [];
  #unsettledIds = 0;
  #isMeddling = false;
  /** The write whose call has begun, and which has not taken effect. What its callbacks write comes before it. */
  #underWay;
  /** Whether listeners may use the store. They may not while the trial needs it to stand still. */
  #isHeeding = false;
  #reader;

  /** `callbacks` is the user's code that runs inside the store's calls. */
  constructor(seed, callbacks) {
    const random = new Random(seed);
    this.setup = setupOf(seed);
    const { workload, options, deletions, ttlMs, hostOf } = this.setup;
    this.deletions = deletions;
    this.keys = anyKeys(seed);
    this.draws = new Draws(workload, random, () => random.pick(this.keys));
    this.draws.ttlMs = ttlMs;
    this.history = new History(new Model([], workload.combine, ttlMs));
    this.callbacks = callbacks;
    this.baseOptions = options;
    this.random = random;
    this.host = hostOf(random);
    this.options = {
      ...options,
      ttlMs,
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
    const count = this.history.expectPrefix(rows, this.history.resolved, this.history.writes.length);
    this.history = new History(this.history.modelAfter(count));
    if (this.setup.onWindows) this.#reader ??= await this.#startReader();
    this.#isHeeding = true;
    const listener = this.callbacks.hook(() => this.#isHeeding && this.#meddle());
    if (listener) for (const name of ['flush', 'merge', 'stall']) this.db.on(name, listener);
  }

  async close() {
    this.#isHeeding = false;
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
    this.#isHeeding = false;
    await this.settle();
    this.host = Object.assign(host.afterKill(), { onCall: host.onCall, onChange: host.onChange });
    host.onCall = host.onChange = () => undefined;
    // The old disk is a dead end, and the reader is on it.
    const stopped = this.stopReader();
    await Promise.all([db.close().catch(() => {}), stopped]);
  }

  async stopReader() {
    const reader = this.#reader;
    this.#reader = undefined;
    await reader?.stop();
  }

  #startReader() {
    const random = new Random(this.random.below(2 ** 31));
    return Reader.start(this.host.neighbour(random), STORE, this.baseOptions, random, async (db) => {
      const { history } = this;
      const wasHeeding = this.#isHeeding;
      // Its operator is not the writer's, and may call the writer.
      this.#isHeeding = false;
      const refreshed = db.refresh();
      try {
        // Until an ingest is over, its place among the writes is open.
        if (this.#underWay === undefined && random.chance(0.1)) {
          history.expectPrefix(stateOf(db), history.resolved, history.writes.length);
        }
      } finally {
        this.#isHeeding = wasHeeding;
        await refreshed;
      }
    });
  }

  /** Makes writes without waiting for them. */
  write(count = 1) {
    for (; count > 0; count--) {
      this.#tick(0.03);
      const [method, args] = this.draws.change();
      this.#track(
        (model) => model[method](...args),
        () => this.#disguised(args, (given) => this.db[method](...given)),
      );
    }
  }

  /** Writes without a pause until a state is reached. How many writes that takes depends on how well they fold. */
  writeUntil(isReached) {
    for (let count = 0; !isReached(); count += 10) {
      if (this.isFaulty && count >= MAX_WRITES.faulty) return;
      ok(count < MAX_WRITES.sound, 'the scenario did not get where it is meant to');
      this.write(10);
    }
  }

  get logCount() {
    return [...this.host.root.now.get('data').now.get('store').now.keys()].filter((name) => name.endsWith('.wal'))
      .length;
  }

  /** The clock stands still within a call, and until an id is settled, because an id cannot expire sooner. */
  #tick(share) {
    if (this.#isMeddling || !this.#isHeeding || this.#unsettledIds > 0 || !this.random.chance(share)) return;
    this.clock.now += this.draws.pause();
  }

  batch() {
    this.#tick(0.5);
    this.#commit(
      this.random.list(this.random.between(2, 25), () =>
        this.random.chance(0.02) ? ['deleteRange', [this.#anyRange()]] : this.draws.change(),
      ),
      this.draws.claim(),
    );
  }

  #commit(changes, claim) {
    const batch = this.db.batch();
    for (const [method, args] of changes) {
      if (method === 'deleteRange') batch.deleteRange(...args);
      else this.#disguised(args, (given) => batch[method](...given));
    }
    this.#track(
      (model) => model.claim(claim) && changes.map(([method, args]) => model[method](...args)),
      (write) => (claim === undefined ? batch.commit() : this.#commitOnce(batch, claim, write)),
    );
  }

  #commitOnce(batch, claim, write) {
    try {
      const committed = batch.commit(claim);
      const settle = () => this.#unsettledIds--;
      this.#unsettledIds++;
      committed.then(settle, settle);
      return committed;
    } catch (error) {
      // Looking the id up may be the call that fails.
      this.history.noteRefused(write);
      return Promise.reject(error);
    }
  }

  /** Deletes a stretch of keys, or many small ones, in the way that the setup says. */
  deleteRange() {
    this[this.random.pick(this.deletions)]();
  }

  /** So many small range deletes in one memtable that its flush looks up their rows. */
  sweep() {
    const { random } = this;
    const changes = random.list(random.between(33, 40), () => ['deleteRange', [this.#anyRange(2)]]);
    this.#commit(random.shuffled([...changes, ...random.list(6, () => this.draws.change())]));
  }

  /** Deletes the keys at one end singly, and has a scan pass them, which later scans rely on. */
  drain() {
    const { keys, random } = this;
    const reverse = random.chance(0.5);
    this.#commit((reverse ? keys.slice(-25) : keys.slice(0, 25)).map((key) => ['delete', [key]]));
    try {
      Array.from(this.db.keys({ reverse, limit: 1 }));
    } catch (error) {
      // The read may be the call that fails.
      this.errors.push(error);
    }
  }

  cut() {
    const range = this.#anyRange();
    const change = (target) => target.deleteRange(range);
    this.#track(change, () => change(this.db));
  }

  ingest() {
    const { draws, random } = this;
    const as = draws.method();
    const rows = random.list(random.between(20, 150), () => draws.argumentsOf(as));
    const [life, claim] = [draws.life(), draws.claim()];
    const meddle = this.callbacks.hook(() => this.#meddle());
    const disguises = new Disguises(random, meddle);
    function* source() {
      for (const row of rows) {
        if (random.chance(0.1)) meddle?.();
        yield random.chance(0.1) ? row.map((part) => disguises.of(part)) : row;
      }
    }
    return this.#unheeding(async () => {
      const write = { apply: (model) => model.claim(claim) && rows.map((row) => model[as](...row, life)) };
      this.#begin(write);
      const ingesting = this.db.ingest(source(), { as, ...life, ...claim, onProgress: meddle });
      await this.#follow(write, ingesting, true);
      this.#underWay = undefined;
      await this.settle();
      if (!this.isFaulty) disguises.expectEachReadOnce();
    });
  }

  sync() {
    return this.#durably(() => this.db.sync());
  }

  flush() {
    return this.#durably(() => this.db.flush());
  }

  optimize() {
    const range = this.random.chance(0.5) ? {} : { lt: this.draws.key() };
    return this.#durably(() => this.db.optimize(range, this.#progress()));
  }

  checkpoint() {
    return this.#unheeding(async () => {
      await this.#makeOutput(await this.#rows(), undefined, (path) => {
        const copying = this.db.checkpoint(path, this.#progress());
        this.write(20);
        return copying;
      });
    });
  }

  /** Merges the closed store with itself, so that each value is there exactly twice. */
  async mergeOffline() {
    const options = { ...this.baseOptions, as: 'delta' };
    const merge = (path, host = this.host) => mergeStoresOn(host, [STORE, STORE], path, options);
    const model = this.#modelNow();
    // Not by `delta`, which would make an operand of the value.
    const doubled = (value) => (value === MISMATCH ? value : this.draws.workload.combine(value, value));
    for (const [key, value, until] of model.range())
      model.put(key, doubled(value), { ttlMs: until && until - model.now });
    // A listener may have written after the last sync, and a second merge after a power cut would lack that.
    const isSynced = this.history.synced === this.history.writes.length;
    await this.#makeOutput(modelledState(model), isSynced ? merge : undefined, merge);
  }

  #modelNow() {
    const model = this.history.modelAfter(this.history.writes.length).snapshot();
    model.advanceTo(this.clock.now);
    return model;
  }

  async settle() {
    while (this.#pending.length > 0) await Promise.all(this.#pending.splice(0));
  }

  /** Readers see just the writes that were not refused. */
  check() {
    return this.#unheeding(async () => {
      const { history } = this;
      const made = history.writes.length;
      history.expectPrefix(await this.#rows(), this.isBroken ? history.resolved : made, made);
    });
  }

  /** For the store's own operator, which may not call it. Copies of the store are only opened while unheeding. */
  expectRefusal() {
    if (this.#isHeeding) throws(() => this.db.get(this.keys[0]), RunfoldError);
  }

  async #unheeding(work) {
    this.#isHeeding = false;
    await this.settle();
    await work();
    this.#isHeeding = true;
  }

  /** What a callback does to this store. */
  #meddle() {
    const [outer, wasMeddling] = [this.#underWay, this.#isMeddling];
    this.#isMeddling = true;
    const { history } = this;
    if (outer) history.writes.pop();
    this.#underWay = undefined;
    try {
      if (this.random.chance(0.5)) this.write();
      // Once calls fail, a write may be undone before its promise says so.
      else if (!this.isFaulty) {
        const key = this.draws.key();
        expectRows([[key, valueIn(this.db, key)]], [[key, this.#modelNow().get(key)]]);
      }
    } catch (error) {
      // The read may be the call that fails.
      this.errors.push(error);
    } finally {
      this.#isMeddling = wasMeddling;
      if (outer) this.#begin(outer);
    }
  }

  #progress() {
    const onProgress = this.callbacks.hook(() => this.#meddle());
    return onProgress ? { onProgress } : {};
  }

  #disguised(args, call) {
    if (!this.random.chance(0.15)) return call(args);
    const disguises = new Disguises(
      this.random,
      this.callbacks.hook(() => this.#meddle()),
    );
    const result = call(args.map((arg) => disguises.of(arg)));
    disguises.expectEachReadOnce();
    return result;
  }

  #anyRange(maxKeys = 40) {
    const { keys, random } = this;
    const first = random.below(keys.length - 1);
    return { gte: keys[first], lt: keys[Math.min(first + random.between(1, maxKeys), keys.length - 1)] };
  }

  #noteCrash() {
    const outputs = this.outputs.map((output) => ({ ...output }));
    this.crashes.push({ disk: this.host.root.copy(), ...this.history.moment(), outputs, now: this.clock.now });
  }

  async #rows() {
    let rows;
    while (rows === undefined) {
      await this.#mayFail(() => {
        rows = stateOf(this.db);
      });
    }
    return rows;
  }

  async #makeOutput(rows, again, make) {
    const output = { path: `/copies/${this.outputs.length}`, rows, now: this.clock.now, again, done: false };
    this.outputs.push(output);
    output.done = await this.#mayFail(() => make(output.path));
    this.host.onChange();
    if (output.done) {
      const clean = new SimulatedHost(this.random, this.host.root.copy());
      expectRows(await rowsOn(clean, output.path, this.baseOptions), rows);
    }
  }

  #begin(write) {
    write.now = this.clock.now;
    this.#underWay = write;
    this.history.writes.push(write);
  }

  #track(apply, start) {
    const write = { apply };
    this.#begin(write);
    const promise = start(write);
    this.#underWay = undefined;
    this.#pending.push(this.#follow(write, promise, this.options.durability === 'disk'));
  }

  #follow(write, promise, isSynced) {
    const { history } = this;
    const onResolved = (applied) => {
      // A repeat promises nothing of the writes that came after the first.
      if (applied === false) return;
      history.noteResolved(history.writes.lastIndexOf(write) + 1, isSynced);
      if (isSynced || this.random.chance(0.1)) this.host.onChange();
    };
    const onRejected = async (error) => {
      this.errors.push(error);
      // A store that says it is broken leaves open whether the write happened.
      await null;
      if (!this.isBroken) history.noteRefused(write);
    };
    return promise.then(onResolved, onRejected);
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
    this.callbacks.throwIfFailed();
    for (const error of this.errors) {
      if (!this.isFaulty) throw error;
      ok(error instanceof RunfoldError && error.code === 'RUNFOLD_IO', error);
    }
  }
}
