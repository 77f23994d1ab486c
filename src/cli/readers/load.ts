// Files into a store, as one ingest.

import { Expiring } from '../../engine/bulk/load-records.js';
import { RunfoldError } from '../../engine/util/errors.js';
import type { Batch, LongCallOptions, Store } from '../../index.js';
import { warn } from '../terminal/output.js';
import { counted } from '../terminal/units.js';
import { Input } from './bytes.js';
import { checkEncoding } from './decode.js';
import { readFile } from './file.js';
import { BadFile, BadRow, badInput, type Pair, type Plan, type Sink } from './reader.js';
import { Tally } from './tally.js';

/** More would only scroll by. In a file, stderr gets them all. */
const MAX_SKIPS_SHOWN = 20;
const NO_EXPIRY =
  'This row expires, but the store has no expiry, so nothing was imported. Turn it on with --ttl forever, or with a default such as --ttl 30d.';

export class Load implements Sink {
  rows = 0;
  skipped = 0;
  expired = 0;
  readonly #plan: Plan;
  readonly #inputs: Input[];
  #hasExpiry = false;
  #file = '';
  /** The rows on their way to the store, and their lines. */
  #pairs: Pair[] = [];
  #lines: number[] = [];
  /** How many went before them. */
  #sent = 0;
  /** A record that the store refuses ends an ingest. To skip it instead, each is tried on a batch that is never committed. */
  #trial: Batch | undefined;

  /** Checks what can be checked before there is a store. */
  constructor(paths: readonly string[], plan: Plan) {
    checkEncoding(plan.encoding);
    this.#plan = plan;
    this.#inputs = paths.map((path) => new Input(path));
  }

  /** With `tallyBytes`, deltas are summed in so much memory first. That is right only if the store's operator adds. */
  async into(db: Store, { signal, onProgress }: Required<LongCallOptions>, tallyBytes?: number): Promise<void> {
    const total = (bytes: (input: Input) => number): number => this.#inputs.reduce((sum, each) => sum + bytes(each), 0);
    const totalBytes = this.#inputs.every(({ size }) => size !== undefined)
      ? total(({ size }) => size ?? 0)
      : undefined;
    const report = (): void =>
      onProgress({ records: this.rows, bytes: total(({ bytesRead }) => bytesRead), totalBytes });
    const tally = tallyBytes === undefined ? undefined : new Tally(tallyBytes);
    this.#hasExpiry = db.ttlMs !== undefined;
    try {
      await db.ingest(this.#stretches(db, tally, report), { as: this.#plan.as, signal });
    } catch (error) {
      if (!(error instanceof RunfoldError) || error.position === undefined) throw error;
      throw this.#stopAt(this.#lines[error.position - this.#sent], error.cause as RunfoldError);
    } finally {
      for (const input of this.#inputs) input.close();
    }
  }

  add(pair: Pair, line: number, expiresAt?: number): void {
    const { as } = this.#plan;
    const isTimed = expiresAt !== undefined && as !== 'delete';
    if (isTimed && !this.#hasExpiry && expiresAt !== Infinity) throw new BadFile(NO_EXPIRY);
    // Written, it would take with it a row that the store has under its key.
    if (isTimed && expiresAt <= Date.now()) {
      this.expired++;
      return;
    }
    try {
      if (as === 'delete') this.#trial?.delete(pair[0]);
      else this.#trial?.[as](pair[0], pair[1]);
      this.#pairs.push(isTimed && this.#hasExpiry ? [pair[0], new Expiring(pair[1], expiresAt)] : pair);
      this.#lines.push(line);
    } catch (error) {
      this.refuse(error, line);
    }
  }

  refuse(error: unknown, line: number): void {
    if (error instanceof BadFile) throw badInput(`${this.#file}, line ${line}: ${error.message}`);
    if (!(error instanceof BadRow || error instanceof RunfoldError)) throw error;
    if (!this.#plan.skipBad) throw this.#stopAt(line, error);
    this.skipped++;
    if (this.skipped <= MAX_SKIPS_SHOWN || !process.stderr.isTTY)
      warn(`Skipped ${this.#file}, line ${line}: ${error.message}`);
    else if (this.skipped === MAX_SKIPS_SHOWN + 1) warn('More rows are skipped. To see them all, add: 2> skipped.txt');
  }

  warn(message: string): void {
    warn(`${this.#file}: ${message}`);
  }

  async *#stretches(db: Store, tally: Tally | undefined, report: () => void): AsyncGenerator<IterableIterator<Pair>> {
    const newTrial = (): Batch | undefined => (this.#plan.skipBad ? db.batch() : undefined);
    this.#trial = newTrial();
    for (const input of this.#inputs) {
      this.#file = input.name;
      for await (const _ of readFile(input, this.#plan, this)) {
        this.rows += this.#pairs.length;
        if (tally !== undefined) this.#keepOnly(tally.take(this.#pairs));
        yield this.#pairs.values();
        report();
        this.#sent += this.#pairs.length;
        this.#pairs = [];
        this.#lines = [];
        this.#trial = newTrial();
      }
    }
    if (this.rows + this.expired === 0 && this.skipped > 0) {
      throw badInput(`No row is good (${counted(this.skipped, 'row')} skipped), so nothing was imported.`);
    }
    if (tally !== undefined) yield tally.totals();
  }

  #keepOnly(indexes: readonly number[]): void {
    this.#pairs = indexes.map((index) => this.#pairs[index]);
    this.#lines = indexes.map((index) => this.#lines[index]);
  }

  #stopAt(line: number, cause: Error): RunfoldError {
    return badInput(
      `${this.#file}, line ${line}: ${cause.message} Nothing was imported; --skip-bad leaves out such rows.`,
      cause,
    );
  }
}
