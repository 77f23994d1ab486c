// Files into a store, as one ingest.

import { ImportSource, type OperatorSource } from '../../engine/bulk/import-source.js';
import { Expiring } from '../../engine/bulk/load-records.js';
import type { TableSplitter } from '../../engine/bulk/table-splitter.js';
import { describe, RunfoldError } from '../../engine/util/errors.js';
import type { Batch, IngestSource, LongCallOptions, Store } from '../../index.js';
import { usageError } from '../flags.js';
import { warn } from '../terminal/output.js';
import { counted } from '../terminal/units.js';
import { Input } from './bytes.js';
import { checkEncoding } from './decode.js';
import { readFile } from './file.js';
import { KeyChecks } from './key-checks.js';
import { loosely } from './names.js';
import { AGGREGATES, fieldsOf, isRestore, type Plan } from './plan.js';
import { BadFile, BadRow, badInput, type Habits, type Pair, type Sink } from './reader.js';
import { StoreChecks } from './store-checks.js';

/** More would only scroll by. In a file, stderr gets them all. */
const MAX_SKIPS_SHOWN = 20;
/** So many rows are read as pairs before the kernel takes over, because the checks of keys need to see them. */
const CHECKED_ROWS = 1000;
const NO_EXPIRY =
  'This row expires, but the store has no expiry, so nothing was imported. Turn it on with --ttl forever, or with a default such as --ttl 30d.';

/** Checks what can be checked before there is a store. */
export async function inputsOf(paths: readonly string[], plan: Plan): Promise<Input[]> {
  await checkEncoding(plan.encoding);
  return paths.map((path) => new Input(path));
}

export class Load implements Sink {
  line = 0;
  rows = 0;
  skipped = 0;
  expired = 0;
  /** Missing values that deltas left out. */
  omitted = 0;
  readonly #topics = new Set<string>();
  readonly #habits = new Map<string, Habits>();
  /** An export is restored as it is. */
  readonly #keyChecks: KeyChecks | undefined;
  readonly #storeChecks: StoreChecks;
  #operator: OperatorSource | undefined;
  #file = '';
  #omittedInRow = 0;
  /** The rows on their way to the store, and their lines. */
  #pairs: Pair[] = [];
  #lines: number[] = [];
  /** How many records went before them. */
  #sent = 0;
  /** A record that the store refuses ends an ingest. To skip it instead, each is tried on a batch that is never committed. */
  #trial: Batch | undefined;

  constructor(
    private readonly inputs: readonly Input[],
    private readonly plan: Plan,
    private readonly db: Store,
  ) {
    this.#keyChecks = isRestore(plan) ? undefined : new KeyChecks(plan, this);
    this.#storeChecks = new StoreChecks(db, plan, this);
  }

  get takesRecords(): boolean {
    return this.rows >= CHECKED_ROWS;
  }

  /** Returns false if the plan's id has been applied before. */
  async run({ signal, onProgress }: Required<LongCallOptions>): Promise<boolean> {
    const { inputs, plan } = this;
    const total = (bytes: (input: Input) => number): number => inputs.reduce((sum, each) => sum + bytes(each), 0);
    const totalBytes = inputs.every(({ size }) => size !== undefined) ? total(({ size }) => size ?? 0) : undefined;
    const report = (): void =>
      onProgress({ records: this.rows, bytes: total(({ bytesDone }) => bytesDone), totalBytes });
    let replaced = 0;
    const source = new ImportSource(
      (splitter, operator) => this.#records(splitter, operator),
      plan.mindsRepeats ? (keys) => (replaced = this.#sent - keys) : undefined,
    );
    try {
      const options = { as: plan.as, signal, onProgress: report, ...(plan.id === undefined ? {} : { id: plan.id }) };
      const isApplied = ((await this.db.ingest(source as unknown as IngestSource, options)) as unknown) !== false;
      if (isApplied && replaced > 0 && this.#keyChecks) warn(this.#keyChecks.describeRepeats(replaced));
      return isApplied;
    } catch (error) {
      if (!(error instanceof RunfoldError) || error.position === undefined) throw error;
      throw this.#stopAt(this.#lines[error.position - this.#sent], error.cause as RunfoldError);
    } finally {
      for (const input of inputs) input.close();
    }
  }

  add(pair: Pair, expiresAt?: number): void {
    const { as } = this.plan;
    const hasExpiry = this.db.ttlMs !== undefined;
    const isTimed = expiresAt !== undefined && as !== 'delete';
    if (isTimed && !hasExpiry && expiresAt !== Infinity) throw new BadFile(NO_EXPIRY);
    // Written, it would take with it a row that the store has under its key.
    if (isTimed && expiresAt <= Date.now()) {
      this.expired++;
      return;
    }
    if (pair[1] !== undefined) {
      if (as === 'delete') this.#trial?.delete(pair[0]);
      else this.#trial?.[as](pair[0], pair[1]);
      if (this.#keyChecks !== undefined) pair[0] = this.#keyChecks.check(pair[0], this.#file);
      this.#storeChecks.check(pair, this.rows);
      this.#pairs.push(isTimed && hasExpiry ? [pair[0], new Expiring(pair[1], expiresAt)] : pair);
      this.#lines.push(this.line);
    }
    this.rows++;
    this.omitted += this.#omittedInRow;
    this.#omittedInRow = 0;
  }

  omit(): void {
    this.#omittedInRow++;
  }

  refuse(error: unknown): void {
    const place = `${this.#file}, line ${this.line}`;
    if (error instanceof BadFile) throw badInput(`${place}: ${error.message}`);
    if (!(error instanceof BadRow || error instanceof RunfoldError)) throw error;
    if (!this.plan.skipBad) throw this.#stopAt(this.line, error);
    this.#omittedInRow = 0;
    if (++this.skipped <= MAX_SKIPS_SHOWN || !process.stderr.isTTY) warn(`Skipped ${place}: ${error.message}`);
    else if (this.skipped === MAX_SKIPS_SHOWN + 1) warn('More rows are skipped. To see them all, add: 2> skipped.txt');
  }

  warn(message: string): void {
    warn(`${this.#file}: ${message}`);
  }

  warnOnce(topic: string, message: string): void {
    if (!this.hasWarned(topic)) warn(`${this.#file}, line ${this.line}: ${message}`);
    this.#topics.add(topic);
  }

  hasWarned(topic: string): boolean {
    return this.#topics.has(topic);
  }

  habitsOf(column: string): Habits {
    const habits = this.#habits.get(loosely(column)) ?? {};
    this.#habits.set(loosely(column), habits);
    return habits;
  }

  operatorOf(field: string | undefined): string {
    const { name, module, fields } = this.#operator as OperatorSource;
    if (module !== undefined) return 'own';
    return fields === undefined ? name : (fields.find(([each]) => each === field)?.[1] ?? 'add');
  }

  async *#records(splitter: TableSplitter, operator: OperatorSource): AsyncGenerator<unknown> {
    const { plan } = this;
    const newTrial = (): Batch | undefined => (plan.skipBad ? this.db.batch() : undefined);
    this.#operator = operator;
    this.#checkOperator();
    this.#trial = newTrial();
    for (const input of this.inputs) {
      this.#file = input.name;
      for await (const stretch of readFile(input, plan, this, splitter)) {
        if (stretch !== undefined) {
          this.rows += stretch.lines;
          if (plan.as === 'delta') this.omitted += stretch.omitted;
          yield stretch.encoded;
          this.#sent += stretch.encoded.records;
        } else if (this.#pairs.length > 0) {
          yield this.#pairs.values();
          this.#sent += this.#pairs.length;
          [this.#pairs, this.#lines, this.#trial] = [[], [], newTrial()];
        }
      }
    }
    // A field that no row of any file has is most likely misspelled.
    for (const { isPresent, absence } of this.#habits.values()) {
      if (!isPresent && absence !== undefined) throw usageError(`${absence} No other row has it.`);
    }
    if (this.rows + this.expired === 0 && this.skipped > 0) {
      throw badInput(`No row is good (${counted(this.skipped, 'row')} skipped), so nothing was imported.`);
    }
  }

  /** A store keeps the operators that its first import gave it. */
  #checkOperator(): void {
    for (const { flag, name } of fieldsOf(this.plan)) {
      const stored = this.operatorOf(name);
      const isByField = this.#operator?.fields !== undefined || ['add', 'min', 'max'].includes(stored);
      if (flag === undefined || (stored === AGGREGATES[flag] && isByField)) continue;
      const fault = `--${flag} needs the operator ${AGGREGATES[flag]} for the field ${describe(name)}`;
      throw usageError(
        `${fault}, but this store has ${isByField ? stored : 'one for whole values'}. Import into a new store.`,
      );
    }
  }

  #stopAt(line: number, cause: Error): RunfoldError {
    const isJunk = !(cause instanceof BadRow) || cause.remedy === undefined;
    const outcome = isJunk ? 'Nothing was imported; --skip-bad leaves out such rows.' : 'Nothing was imported.';
    return badInput(`${this.#file}, line ${line}: ${cause.message} ${outcome}`, cause);
  }
}
