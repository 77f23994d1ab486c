// The kernel is the engine's hot loops, written in AssemblyScript (`assembly/`) and run as WebAssembly with SIMD. Where
// WebAssembly is missing or gets no memory, as under `ulimit -v`, the same source runs as generated JavaScript.

import { createRequire } from 'node:module';
import type { RecordView } from '../codec/record.js';
import { Bytes, PADDING } from '../util/bytes.js';
import { Signal } from '../util/deferred.js';
import type { Steps } from '../util/steps.js';
import type { Calls } from './calls.js';
import { BASE_BYTES } from './protocol.js';

const PAGE_BYTES = 64 * 1024;
/** Each memory takes about 10 GB of address space, so a thread has only so many jobs under way. Others wait. */
const MAX_BUSY = 8;
/** A memory never shrinks, so only a few are kept, and none that an unusual job has needed. */
const KEPT = { count: 2, maxBytes: 256 * 1024 * 1024 };

interface Imports {
  env: { memory: { buffer: ArrayBuffer } };
}
declare const WebAssembly: {
  Module: new (binary: Uint8Array) => object;
  Memory: new (pages: { initial: number; maximum: number }) => Imports['env']['memory'];
  Instance: new (module: object, imports: Imports) => { exports: Calls };
};

const require = createRequire(import.meta.url);
const spares: Kernel[] = [];
const freed = new Signal();
let busy = 0;
let compiled: object | undefined;
let hasWebAssembly = true;

/** One instance of the kernel, with a memory of its own. It belongs to one job, from `take` until `release`. */
export class Kernel {
  private constructor(
    readonly calls: Calls,
    /** All of its memory, which never grows. */
    readonly bytes: Bytes,
  ) {}

  /** One that has room for `bytes` beside what it always needs. */
  static *take(bytes: number): Steps<Kernel> {
    // A caller who cannot wait goes ahead.
    let mayWait = true;
    const goAhead = (): void => {
      mayWait = false;
    };
    while (busy >= MAX_BUSY && mayWait) yield { now: goAhead, later: () => freed.wait() };
    const needed = BASE_BYTES + bytes + PADDING;
    const spare = spares.findLastIndex((kernel) => kernel.bytes.capacity >= needed);
    // Memory that is never touched costs nothing, and with some to spare it fits the next job too.
    const kernel = spare < 0 ? Kernel.#create(Math.min(needed * 1.5, needed + 2 ** 26)) : spares.splice(spare, 1)[0];
    busy++;
    return kernel;
  }

  static #create(bytes: number): Kernel {
    const pages = Math.ceil(bytes / PAGE_BYTES);
    try {
      if (hasWebAssembly) {
        compiled ??= new WebAssembly.Module(Buffer.from(require('./built/wasm.cjs'), 'base64'));
        const memory = new WebAssembly.Memory({ initial: pages, maximum: pages });
        return new Kernel(new WebAssembly.Instance(compiled, { env: { memory } }).exports, new Bytes(memory.buffer));
      }
    } catch {
      // Each failure to get memory costs several full garbage collections.
      hasWebAssembly = false;
    }
    const memory = { buffer: new ArrayBuffer(pages * PAGE_BYTES) };
    return new Kernel(require('./built/fallback.cjs')({ env: { memory } }), new Bytes(memory.buffer));
  }

  release(): void {
    busy--;
    freed.notify();
    if (this.bytes.capacity > KEPT.maxBytes) return;
    if (spares.push(this) > KEPT.count) spares.sort((a, b) => b.bytes.capacity - a.bytes.capacity).pop();
  }

  /** Points a view at a record that a call has returned. Addresses come back as signed numbers. */
  view(record: number, into: RecordView): RecordView {
    const { calls } = this;
    into.tag = calls.tagOf(record);
    into.key = into.value = this.bytes;
    into.keyStart = calls.keyOf(record) >>> 0;
    into.keyEnd = into.keyStart + calls.keyLengthOf(record);
    into.valueStart = calls.valueAt(record) >>> 0;
    into.valueEnd = into.valueStart + (calls.valueLengthOf(record) >>> 0);
    return into;
  }
}
