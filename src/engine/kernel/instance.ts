// The kernel is written in AssemblyScript (`assembly/`), and runs as WebAssembly with SIMD. Where WebAssembly is missing
// or gets no memory, as under `ulimit -v`, the same source runs as generated JavaScript.

import { createRequire } from 'node:module';
import { freeAddressSpace, KEPT_ADDRESS_SPACE } from '../fs/limits.js';
import { messageOf, RunfoldError } from '../util/errors.js';
import type { Calls } from './calls.js';

const PAGE_BYTES = 64 * 1024;
const MAX_PAGES = 65536;
/** In a module's import of its memory, the flag that says that threads share it. */
const SHARED_FLAG = 2;
/** The address space that V8 reserves for a memory of any size, which depends on its version. */
const RESERVED_BYTES = { least: 8 * 2 ** 30, most: 10 * 2 ** 30 };

interface Imports {
  env: { memory: { buffer: ArrayBufferLike } };
}
declare const WebAssembly: {
  Module: new (binary: Uint8Array) => object;
  Memory: new (pages: { initial: number; maximum: number; shared: boolean }) => Imports['env']['memory'];
  Instance: new (module: object, imports: Imports) => { exports: Calls };
};

const modules = new Map<boolean, object>();
let hasWebAssembly = typeof WebAssembly === 'object';

/** An instance with a memory of at least `bytes`, all zeros, that never grows. */
export function instantiate(bytes: number, shared: boolean): { calls: Calls; memory: ArrayBufferLike } {
  const pages = Math.ceil(bytes / PAGE_BYTES);
  if (pages > MAX_PAGES) throw new RangeError('a job is too large for the kernel');
  try {
    if (hasWebAssembly && !wouldCrowdOut()) {
      const module = modules.get(shared) ?? compile(shared);
      const memory = new WebAssembly.Memory({ initial: pages, maximum: pages, shared });
      return { calls: new WebAssembly.Instance(module, { env: { memory } }).exports, memory: memory.buffer };
    }
  } catch (error) {
    if (error instanceof RunfoldError) throw error;
    // Each failure to get memory costs several full garbage collections, so there is no second try.
    hasWebAssembly = false;
  }
  const buffer = allocate(pages * PAGE_BYTES, shared);
  return { calls: load<(imports: Imports) => Calls>('fallback')({ env: { memory: { buffer } } }), memory: buffer };
}

/** A memory that only just fits leaves no room for anything else. One that does not fit merely fails. */
function wouldCrowdOut(): boolean {
  const free = freeAddressSpace();
  return free >= RESERVED_BYTES.least && free < RESERVED_BYTES.most + KEPT_ADDRESS_SPACE;
}

/** Copying to and from shared memory is slower, so there is a module for each kind. They differ in one bit. */
function compile(shared: boolean): object {
  const binary = Buffer.from(load<string>('wasm'), 'base64');
  if (shared) binary[binary.indexOf('memory') + 'memory'.length + 1] |= SHARED_FLAG;
  const module = new WebAssembly.Module(binary);
  modules.set(shared, module);
  return module;
}

function allocate(bytes: number, shared: boolean): ArrayBufferLike {
  try {
    return shared ? new SharedArrayBuffer(bytes) : new ArrayBuffer(bytes);
  } catch (cause) {
    const message = `There is no memory for ${bytes} more bytes. Lower memoryBytes, or raise the limit of the process.`;
    throw new RunfoldError('RUNFOLD_IO', message, { cause });
  }
}

function load<T>(name: 'wasm' | 'fallback'): T {
  try {
    return createRequire(import.meta.url)(`./engine/kernel/built/${name}.cjs`);
  } catch (cause) {
    const message = `The kernel did not load (${messageOf(cause).split('\n')[0]}). Install runfold again.`;
    throw new RunfoldError('RUNFOLD_IO', message, { cause });
  }
}
