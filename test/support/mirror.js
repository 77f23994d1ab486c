import { deepStrictEqual } from 'node:assert';
import { Disguises } from './disguises.js';
import { MISMATCH, Model } from './model.js';
import { allRowsIn, expectRows, rowsOf, valueIn } from './readings.js';
import { IDS } from './workloads.js';

const BOUND_NAMES = [[], ['gt'], ['lte'], ['gte', 'lt'], ['gt', 'lte'], ['gt', 'gte', 'lt', 'lte'], ['prefix']];

/** Makes synchronous calls on a store and on its model, and throws when they disagree. */
export class Mirror {
  db;
  snapshots = [];
  /** If set, arguments may have getters, which call it. */
  onRead;
  /** How many commits with each id have not resolved. */
  #unsettled = new Map();
  #failure;

  constructor(draws) {
    this.draws = draws;
    this.random = draws.random;
    this.model = new Model([], draws.workload.combine, draws.ttlMs);
  }

  /** Runs `work` on other draws, so that code which runs at no fixed moment leaves the seeded ones alone. */
  aside(draws, onRead, work) {
    const before = { draws: this.draws, random: this.random, onRead: this.onRead };
    Object.assign(this, { draws, random: draws.random, onRead });
    try {
      work();
    } finally {
      Object.assign(this, before);
    }
  }

  write() {
    const [method, args] = this.draws.change();
    this.#call(args, (given) => this.db[method](...given));
    // After the call, because what its getters write comes first.
    this.model[method](...args);
  }

  /** Long enough, with a small memtable, that the caller has to do the flushing. */
  burst(count = this.random.pick([50, 300, 1200])) {
    for (; count > 0; count--) this.write();
  }

  batch() {
    const batch = this.db.batch();
    const changes = this.random.list(this.random.below(60), () =>
      this.random.chance(0.005) ? ['deleteRange', [this.#rangeToDelete()]] : this.draws.change(),
    );
    for (const [method, args] of changes) {
      if (method === 'deleteRange') batch.deleteRange(...args);
      else this.#call(args, (given) => batch[method](...given));
    }
    const claim = this.claim();
    const committed = batch.commit(claim);
    const applies = this.model.claim(claim);
    if (applies) for (const [method, args] of changes) this.model[method](...args);
    if (claim === undefined) return;
    const note = (step) => this.#unsettled.set(claim.id, (this.#unsettled.get(claim.id) ?? 0) + step);
    note(1);
    committed.then((applied) => {
      note(-1);
      if (applied !== applies) this.#failure ??= new Error(`The commit of ${claim.id} gave ${applied}.`);
    });
  }

  /** An id does not expire before its commit has resolved, which the model knows nothing of. */
  claim() {
    const claim = this.draws.claim();
    return this.#unsettled.get(claim?.id) > 0 && !this.model.ids.has(claim.id) ? undefined : claim;
  }

  deleteRange() {
    const range = this.#rangeToDelete();
    this.#callWithOptions(range, (given) => this.db.deleteRange(given));
    this.model.deleteRange(range);
  }

  read() {
    const [reader, model] = this.#anyReader();
    const [key, ...others] = this.random.list(3, () => this.draws.key());
    const value = this.#call([key], ([given]) => valueIn(reader, key, given));
    expectRows([[key, value]], [[key, model.get(key)]]);
    const isPresent = this.#call([key], ([given]) => reader.has(given));
    deepStrictEqual([isPresent, reader.expiresAt(key)], [model.has(key), model.expiresAt(key)]);
    const keys = others.filter((other) => model.get(other) !== MISMATCH);
    expectRows(
      reader.getMany(keys).map((found, at) => [keys[at], found]),
      keys.map((other) => [other, model.get(other)]),
    );
  }

  /** `meanwhile` runs between the call and its rows, which must be as they were at the call. */
  scan(meanwhile = () => this.write()) {
    const { random } = this;
    const [reader, model] = this.#anyReader();
    const range = { ...this.bounds(), reverse: random.chance(0.5) };
    if (random.chance(0.7)) range.limit = random.pick([0, 1, 10, 200]);
    if (random.chance(0.4)) range.offset = random.pick([1, 30, 300, 2000]);
    const rows = this.#callWithOptions(range, (given) => reader.range(given));
    const [keys, expected] = [reader.keys(range), model.range(range)];
    deepStrictEqual(reader.count(range), expected.length);
    meanwhile();
    const end = expected.findIndex(([, value]) => value === MISMATCH) + 1 || expected.length;
    expectRows(rowsOf(rows), expected.slice(0, end));
    expectRows(
      Array.from(keys, (key) => [key]),
      expected.map(([key]) => [key]),
    );
  }

  /** Reads, and changes nothing. */
  look() {
    if (this.random.chance(0.8)) this.read();
    else this.scan(() => {});
  }

  /** What a callback might do. */
  meddle() {
    const step = this.random.weighted({ write: 50, look: 30, batch: 2, burst: 0.5 });
    if (step === 'burst') this.burst(300);
    else this[step]();
  }

  snapshot() {
    this.snapshots.push([this.db.snapshot(), this.model.snapshot()]);
    if (this.snapshots.length > 2) this.snapshots.shift()[0].close();
  }

  checkAll() {
    if (this.#failure !== undefined) throw this.#failure;
    expectRows(allRowsIn(this.db), this.model.range());
    for (const id of IDS) deepStrictEqual(this.db.receipt(id)?.value, this.model.ids.get(id)?.receipt);
  }

  bounds() {
    const bounds = Object.fromEntries(this.random.pick(BOUND_NAMES).map((name) => [name, this.draws.key()]));
    if (!('prefix' in bounds)) return bounds;
    const { prefix } = bounds;
    if (typeof prefix === 'string') return { prefix: [...prefix].slice(0, -1).join('') };
    return typeof prefix === 'object' ? { prefix: prefix.slice(0, -1) } : { gte: prefix };
  }

  #rangeToDelete() {
    const key = this.draws.key();
    const range = this.random.chance(0.1) ? this.bounds() : { gte: key, lt: this.draws.key() };
    // Mostly narrow ones, or little would ever reach the base.
    const mayBeWide = this.random.chance(0.1);
    return mayBeWide || this.model.range(range).length <= 100 ? range : { gte: key, lte: key };
  }

  /** The store itself, or an earlier moment of it. */
  #anyReader() {
    return this.random.pick([[this.db, this.model], [this.db, this.model], ...this.snapshots]);
  }

  #call(args, call) {
    return this.#disguised(args, (disguises) => args.map((arg) => disguises.of(arg)), call);
  }

  #callWithOptions(options, call) {
    return this.#disguised(options, (disguises) => disguises.ofOptions(options), call);
  }

  #disguised(plain, disguise, call) {
    if (!this.random.chance(0.15)) return call(plain);
    const disguises = new Disguises(this.random, this.onRead);
    const result = call(disguise(disguises));
    disguises.expectEachReadOnce();
    return result;
  }
}
