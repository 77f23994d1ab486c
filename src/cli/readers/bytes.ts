// The bytes of a file or of standard input, unzipped if need be.

import { createReadStream, fstatSync, type Stats, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { pipeline, type Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { messageOf, RunfoldError } from '../../engine/util/errors.js';
import { usageError } from '../flags.js';
import { badInput } from './reader.js';

const READ_BYTES = 1024 * 1024;
/** Enough to tell a format or an encoding by. */
const HEAD_BYTES = 264;
const GZIP = /^1f8b/;
/** Files that people may take for tables, by their first bytes in hex. */
const NOT_TEXT: [RegExp, string][] = [
  [/^504b0304/, 'a zip archive or an Excel workbook. Unpack it, or save it as CSV'],
  [/^d0cf11e0/, 'an Excel workbook. Save it as CSV'],
  [/^5041523115/, 'a Parquet file. Convert it to CSV or JSON Lines'],
  [/^.{514}7573746172(00|2020)/, 'a tar archive. Unpack it, and name the folder'],
  [/^53514c69746520666f726d6174203300/, 'an SQLite database. Export a table as CSV, with sqlite3 -csv -header'],
  [/^(28b52ffd|fd377a585a|425a683.314159)/, 'compressed, and not by gzip. Pipe it through its own tool'],
];

interface Headed {
  readonly head: Buffer;
  readonly chunks: AsyncIterable<Buffer>;
}

export class Input {
  readonly name: string;
  /** Undefined for a pipe. */
  readonly size: number | undefined;
  /** How much of what has been read has become rows. Reading is some megabytes ahead. */
  shareDone = 0;
  #bytesRead = 0;
  readonly #path: string | undefined;
  #stream: Readable | undefined;
  #chunks: AsyncGenerator<Buffer> | undefined;

  /** Throws at once for a file that is not there, so that a slip in the last name costs no waiting. */
  constructor(path: string) {
    this.#path = path === '-' ? undefined : path;
    this.name = this.#path ?? 'standard input';
    const stats = this.#stat();
    if (stats.isDirectory()) throw usageError(`${this.name} is a folder. Name it on the command line instead.`);
    this.size = stats.isFile() ? stats.size : undefined;
  }

  /** Of `size`, so before unzipping. */
  get bytesDone(): number {
    return Math.round(this.#bytesRead * this.shareDone);
  }

  /** `head` has `HEAD_BYTES`, if the file does, and `chunks` begins with it. Each chunk is good until the next is asked for. */
  async open(): Promise<Headed> {
    this.#chunks = this.#raw();
    const raw = await withHead(this.#explained(this.#chunks));
    const unzip = (): Readable => pipeline(copiesOf(raw.chunks), createGunzip({ chunkSize: READ_BYTES / 4 }), () => {});
    const plain = GZIP.test(raw.head.toString('hex')) ? await withHead(this.#explained(unzip())) : raw;
    const kind = NOT_TEXT.find(([start]) => start.test(plain.head.toString('hex')));
    if (kind !== undefined) throw badInput(`${this.name} is ${kind[1]}.`);
    return plain;
  }

  /** Also ends a read that is waiting for a pipe. */
  close(): void {
    this.#chunks?.return(undefined).catch(() => {});
    this.#stream?.destroy();
  }

  async *#raw(): AsyncGenerator<Buffer> {
    const path = this.#path;
    if (path === undefined) this.#stream = process.stdin;
    else if (!this.size) this.#stream = createReadStream(path);
    for await (const chunk of this.#stream ?? chunksOfFile(path as string, Math.min(this.size as number, READ_BYTES))) {
      this.#bytesRead += chunk.length;
      yield chunk;
    }
  }

  async *#explained(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    try {
      yield* chunks;
    } catch (error) {
      throw this.#failure(error);
    }
  }

  #stat(): Stats {
    try {
      return this.#path === undefined ? fstatSync(0) : statSync(this.#path);
    } catch (error) {
      throw this.#failure(error);
    }
  }

  #failure(cause: unknown): RunfoldError {
    if (cause instanceof RunfoldError) return cause;
    const { code } = cause as NodeJS.ErrnoException;
    if (code?.startsWith('Z_')) return badInput(`${this.name} is cut short or damaged: ${messageOf(cause)}.`, cause);
    return code === 'ENOENT' || code === 'ENOTDIR'
      ? new RunfoldError('RUNFOLD_NOT_FOUND', `There is no file ${this.name}. Check the path.`, { cause })
      : new RunfoldError('RUNFOLD_IO', `Could not read ${this.name}: ${messageOf(cause)}.`, { cause });
  }
}

/** Reads into two buffers in turn. A stream's fresh ones would start a full garbage collection every few of them. */
async function* chunksOfFile(path: string, bytes: number): AsyncGenerator<Buffer> {
  const file = await open(path);
  const buffers = [Buffer.allocUnsafeSlow(bytes), Buffer.allocUnsafeSlow(bytes)];
  try {
    for (let [turn, read] = [1, file.read(buffers[0])]; ; turn++) {
      const { buffer, bytesRead } = await read;
      if (bytesRead === 0) return;
      read = file.read(buffers[turn % 2]);
      // A failure is met in its turn.
      read.catch(() => {});
      yield buffer.subarray(0, bytesRead);
    }
  } finally {
    await file.close();
  }
}

async function* copiesOf(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) yield Buffer.from(chunk);
}

/** Looks at the first bytes, which a pipe may give one by one, and puts them back as one chunk. */
async function withHead(source: AsyncIterable<Buffer>): Promise<Headed> {
  const iterator = source[Symbol.asyncIterator]();
  let first = Buffer.alloc(0);
  while (first.length < HEAD_BYTES) {
    const { done, value } = await iterator.next();
    if (done) break;
    first = Buffer.concat([first, value]);
  }
  async function* chunks(): AsyncGenerator<Buffer> {
    yield first;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return { head: first.subarray(0, HEAD_BYTES), chunks: chunks() };
}
