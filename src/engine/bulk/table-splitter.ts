// Has the worker threads split the blocks of a table, a few ahead of their reader, and gives the results in order.

import { Distinct } from '../codec/distinct.js';
import { DELTA, type Tag } from '../codec/record.js';
import type { Operator } from '../fold/operators.js';
import { STRETCH_WORDS } from '../kernel/protocol.js';
import {
  growthOf,
  type Part,
  type SplitTask,
  splitTable,
  type TableLayout,
  type TableRules,
} from '../tasks/split-table.js';
import type { Threads } from '../tasks/threads.js';
import { Bytes } from '../util/bytes.js';
import { Pool } from '../util/pool.js';
import { Encoded } from './load-records.js';

export type { Part, TableLayout, TableRules };

const MAX_BLOCK_BYTES = 1024 * 1024;
/** A block is made of parts, which have no more than this. The rows of so much text stay in the processor's cache. */
export const PART_BYTES = 32 * 1024;
const RECORDS_BYTES = 10 * 1024 * 1024;
const BLOCKS_AHEAD = 3;
/** Less than this is split sooner than a thread starts. */
const THREADED_FROM_BYTES = 2 * 1024 * 1024;
/** The kernel's names for fields are shorter than this. */
const MAX_FIELD_LENGTH = 1024;
/** msgpackr would change these names, so an object that has one is stored in another form. */
const ESCAPED_FIELD = /^(__proto__$|\ufeff)/;

/** Plain lines: their text, and the same as records. Both are good until the next piece is asked for. */
export class Stretch {
  constructor(
    readonly text: Buffer,
    readonly encoded: Encoded,
    readonly lines: number,
    /** How many missing values were left out. */
    readonly omitted: number,
  ) {}
}

interface Block {
  readonly text: Bytes;
  readonly records: Bytes;
}

export class TableSplitter {
  readonly #spares = new Pool<Block>(BLOCKS_AHEAD + 1, () => ({
    text: Bytes.allocateShared(MAX_BLOCK_BYTES),
    records: Bytes.allocateShared(RECORDS_BYTES),
  }));
  #seenBytes = 0;

  constructor(
    private readonly threads: Threads,
    private readonly operator: Operator,
    private readonly tag: Tag,
  ) {}

  /** Starts a thread, if so many bytes are worth one. */
  expect(bytes: number): void {
    if (bytes > THREADED_FROM_BYTES) this.threads.prepare();
  }

  /**
   * Gives all the text of the parts, as stretches and what lies between them. A part is used or copied at once. It must not end
   * within a character, or between CR and LF. `layoutNow` may allow more lines as it goes on.
   */
  async *split(
    chunks: AsyncIterable<Iterable<Buffer>>,
    layoutNow: () => TableLayout,
  ): AsyncGenerator<Stretch | Buffer> {
    const maxBytes = Math.min(RECORDS_BYTES / growthOf(layoutNow()), MAX_BLOCK_BYTES);
    const ahead: { block: Block; stretches: Promise<Uint32Array> }[] = [];
    const takeOldest = async (): Promise<Iterable<Stretch | Buffer>> => {
      const stretches = await ahead[0].stretches;
      return this.#piecesOf((ahead.shift() as (typeof ahead)[0]).block, stretches);
    };
    let block = this.#spares.take();
    const sendBlock = (): void => {
      const stretches = this.#splitBlock(block, layoutNow());
      // A failure is met in its turn.
      stretches.catch(() => {});
      ahead.push({ block, stretches });
    };
    let isFirst = true;
    try {
      for await (const parts of chunks) {
        for (const part of parts) {
          // The first rows settle much of the layout, so no block is split before they are read.
          if (isFirst) {
            isFirst = false;
            yield part;
            continue;
          }
          if (block.text.length > 0 && block.text.length + part.length > maxBytes) {
            sendBlock();
            if (ahead.length > BLOCKS_AHEAD) yield* await takeOldest();
            block = this.#spares.take();
          }
          block.text.appendArray(part);
        }
      }
      if (block.text.length > 0) sendBlock();
      else this.#spares.give(block);
      while (ahead.length > 0) yield* await takeOldest();
    } finally {
      await Promise.allSettled(ahead.map(({ stretches }) => stretches));
    }
  }

  async #splitBlock({ text, records }: Block, given: TableLayout): Promise<Uint32Array> {
    const value = given.value.map((part) => this.#asOperand(part));
    if (!value.every((part) => part !== undefined)) return new Uint32Array();
    const { tag, threads } = this;
    const { length } = text;
    const layout = { ...given, value };
    const task: SplitTask = { kind: 'split', layout, tag, text: text.memory, records: records.memory, length };
    this.#seenBytes += length;
    const reply = this.#seenBytes > THREADED_FROM_BYTES && threads.areUsable ? await threads.run({ task }) : undefined;
    return reply ?? splitTable(task);
  }

  /** What the store would make of such a part, or undefined if it would refuse it or the kernel cannot write it. */
  #asOperand(part: Part): Part | undefined {
    const { field, reading } = part;
    if (field !== undefined && (field.length > MAX_FIELD_LENGTH || ESCAPED_FIELD.test(field))) return undefined;
    const rule = this.tag === DELTA ? this.operator.operandRule : undefined;
    try {
      if (field !== undefined) rule?.take({});
      const own = field === undefined ? rule : rule?.forField?.(field);
      const isMember = own?.take(reading === 'text' || reading === 'date' ? '' : 1) instanceof Distinct;
      return isMember && reading === 'one' ? undefined : { ...part, isMember };
    } catch {
      return undefined;
    }
  }

  *#piecesOf(block: Block, stretches: Uint32Array): Generator<Stretch | Buffer> {
    const { array, length } = block.text;
    let [textAt, recordsAt] = [0, 0];
    for (let at = 0; at < stretches.length; at += STRETCH_WORDS) {
      const [textStart, textEnd, recordsEnd, lines, records, omitted] = stretches.subarray(at, at + STRETCH_WORDS);
      if (textAt < textStart) yield array.subarray(textAt, textStart);
      const encoded = new Encoded(block.records, recordsAt, recordsEnd, records);
      yield new Stretch(array.subarray(textStart, textEnd), encoded, lines, omitted);
      [textAt, recordsAt] = [textEnd, recordsEnd];
    }
    if (textAt < length) yield array.subarray(textAt, length);
    block.text.length = 0;
    this.#spares.give(block);
  }
}
