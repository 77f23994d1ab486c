// One block of a table, turned into records by the kernel. It is a part of the command's import, and is not public.

import { isUtf8 } from 'node:buffer';
import { HEADER_BYTES, type Tag } from '../codec/record.js';
import { Kernel } from '../kernel/kernel.js';
import * as protocol from '../kernel/protocol.js';
import { Bytes, copy } from '../util/bytes.js';

const READINGS = {
  text: protocol.AS_TEXT,
  number: protocol.AS_NUMBER,
  date: protocol.AS_DATE,
  one: protocol.AS_ONE,
  unknown: protocol.AS_UNKNOWN,
};
const IF_MISSING = { keep: protocol.KEEPS_MISSING, null: protocol.NULL_IF_MISSING, omit: protocol.OMITS_MISSING };
/** Generous bounds on the kernel's memory: for the text, its copies and its stretches, and for parts and words. */
const BYTES_PER_TEXT_BYTE = 7;
const BYTES_PER_LAYOUT_CHARACTER = 32;

/** An element of the key, a field of the value, or all of either. */
export interface Part {
  readonly column: number;
  readonly reading: keyof typeof READINGS;
  readonly ifMissing: keyof typeof IF_MISSING;
  readonly field?: string;
  /** What comes between a date and its time. With none, a date that has a time is hard. */
  readonly timeMark?: string;
  /** Whether it is stored as a Distinct. */
  readonly isMember?: boolean;
}

/** How plain lines become records. With neither `table` nor `jsonFields`, each line is one cell. */
export interface TableLayout {
  readonly key: readonly Part[];
  readonly value: readonly Part[];
  readonly decimalMark?: string;
  /** Whether a key that is not in Unicode's normal form makes its block hard. */
  readonly wantsNormalKeys: boolean;
  readonly table?: TableRules;
  /** The name of each column, of which there are no more than 32. Each is for one part. */
  readonly jsonFields?: readonly string[];
}

/** How the lines of a table are cut, and which are not plain. The kernel's `Table` says what each rule does. */
export interface TableRules {
  /** In ASCII. */
  readonly delimiter: string;
  readonly quotes: boolean;
  readonly escapes: boolean;
  readonly width: number;
  readonly minCells: number;
  /** `width`, or one more. */
  readonly maxCells: number;
  readonly allowsEmptyKeys: boolean;
  readonly comment: string;
  readonly labels: readonly string[];
  readonly affix: string;
  readonly missing: readonly string[];
  readonly minNumberLength?: number;
}

export interface SplitTask {
  readonly kind: 'split';
  readonly layout: TableLayout;
  readonly tag: Tag;
  /** These two are the memories of `Bytes`. */
  readonly text: ArrayBufferLike;
  readonly records: ArrayBufferLike;
  readonly length: number;
}

/** Returns the stretches of plain lines, of `STRETCH_WORDS` numbers each, and leaves their records in `records`. */
export function splitTable(task: SplitTask): Uint32Array {
  const { layout, length } = task;
  const [text, records] = [new Bytes(task.text), new Bytes(task.records)];
  const layoutBytes = JSON.stringify(layout).length * BYTES_PER_LAYOUT_CHARACTER + 8 * (layout.table?.maxCells ?? 0);
  const kernel = Kernel.take(BYTES_PER_TEXT_BYTE * length + records.capacity + layoutBytes);
  try {
    const table = begin(kernel, task, records.capacity);
    const field = (index: number): number => kernel.bytes.view.getUint32(table + 4 * index, true);
    copy(text, 0, length, kernel.bytes, field(0));
    const count = isUtf8(kernel.bytes.slice(field(0), field(0) + length)) ? kernel.calls.splitTable() : 0;
    const otherKeys =
      count > 0 && layout.wantsNormalKeys ? kernel.bytes.array.toString('utf8', field(3), field(4)) : '';
    if (count === 0 || otherKeys !== otherKeys.normalize()) return new Uint32Array();
    const stretches = new Uint32Array(kernel.bytes.memory, field(2), count * protocol.STRETCH_WORDS).slice();
    copy(kernel.bytes, field(1), field(1) + stretches[(count - 1) * protocol.STRETCH_WORDS + 2], records, 0);
    return stretches;
  } finally {
    kernel.release();
  }
}

/** About the most bytes of records that a byte of such a table makes. */
export function growthOf({ key, value, table, jsonFields }: TableLayout): number {
  const added = [...key, ...value].reduce((sum, { field = '' }) => sum + 8 + Buffer.byteLength(field), HEADER_BYTES);
  return 2 + added / Math.max(table?.minCells ?? 6 * (jsonFields?.length ?? 0), 2);
}

function begin({ calls, bytes, inbox }: Kernel, { layout, length, tag }: SplitTask, recordsBytes: number): number {
  const byteOf = (character: string | undefined): number => character?.charCodeAt(0) ?? protocol.NO_BYTE;
  const put = (word: string): number => bytes.array.write(word, inbox, protocol.MAX_STORED_KEY_BYTES);
  const { key, value, table: rules, jsonFields = [] } = layout;
  const table = calls.beginTable(
    length,
    recordsBytes,
    tag,
    byteOf(rules?.delimiter),
    byteOf(rules?.quotes ? '"' : undefined),
    byteOf(rules?.escapes ? '\\' : undefined),
    byteOf(layout.decimalMark),
    rules?.width ?? 0,
    rules?.maxCells ?? Math.max(jsonFields.length, 1),
  );
  const parts = [...key, ...value];
  for (const [index, { column, reading, ifMissing, isMember, timeMark, field }] of parts.entries()) {
    const name = field === undefined ? -1 : put(field);
    calls.addPart(
      index < key.length,
      column,
      READINGS[reading],
      IF_MISSING[ifMissing],
      isMember === true,
      byteOf(timeMark),
      name,
    );
  }
  for (const [column, name] of jsonFields.entries()) {
    const { reading, ifMissing } = parts.find((part) => part.column === column && part.reading !== 'one') as Part;
    calls.addJsonField(put(name), reading === 'number', ifMissing !== 'keep');
  }
  if (rules === undefined) return table;
  const { labels, missing } = rules;
  calls.watchRows(rules.minCells, rules.allowsEmptyKeys, put(rules.comment), labels.length, missing.length);
  calls.watchShortNumbers(rules.minNumberLength ?? 0);
  calls.watchAffix(put(rules.affix));
  for (const word of labels) calls.watchLabel(put(word));
  for (const word of missing) calls.watchMissing(put(word));
  return table;
}
