import { types } from 'node:util';

export type ErrorCode =
  | 'RUNFOLD_NOT_FOUND'
  | 'RUNFOLD_EXISTS'
  | 'RUNFOLD_LOCKED'
  | 'RUNFOLD_CLOSED'
  | 'RUNFOLD_READ_ONLY'
  | 'RUNFOLD_INVALID_KEY'
  | 'RUNFOLD_INVALID_VALUE'
  | 'RUNFOLD_INVALID_OPTION'
  | 'RUNFOLD_TOO_LARGE'
  | 'RUNFOLD_DELTA_MISMATCH'
  | 'RUNFOLD_OPERATOR_MISMATCH'
  | 'RUNFOLD_CONFLICT'
  | 'RUNFOLD_COMPACTED'
  | 'RUNFOLD_CORRUPTION'
  | 'RUNFOLD_UNSUPPORTED_VERSION'
  | 'RUNFOLD_IO'
  | 'RUNFOLD_ABORTED';

type Details = Partial<Pick<RunfoldError, 'cause' | 'file' | 'offset' | 'action' | 'key' | 'sides' | 'position'>>;

/** Every error that runfold raises. Branch on `code`; messages may change. */
export class RunfoldError extends Error {
  readonly code: ErrorCode;
  /** The file that is damaged or could not be used. */
  declare readonly file?: string;
  /** Where in `file` the damage was found, in bytes. */
  declare readonly offset?: number;
  /** `RUNFOLD_IO`: what was being done to `file`, such as `'write'` or `'sync'`. */
  declare readonly action?: string;
  /** `RUNFOLD_DELTA_MISMATCH`: the key that cannot be read. */
  declare readonly key?: unknown;
  /** `RUNFOLD_DELTA_MISMATCH`: the value and the operands that did not combine, oldest first. */
  declare readonly sides?: unknown[];
  /** `ingest`: how many records came before the bad one. */
  declare readonly position?: number;

  constructor(code: ErrorCode, message: string, { cause, ...details }: Details = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    Object.assign(this, details);
  }
}
RunfoldError.prototype.name = 'RunfoldError';

/** The version of every byte format. A change that older code would misread raises it. */
export const FORMAT_VERSION = 2;

export function checkFormatVersion(version: number, file: string): void {
  if (version >= 1 && version <= FORMAT_VERSION) return;
  const message = `${file} is in format ${version}, and this runfold reads formats 1 to ${FORMAT_VERSION}. Upgrade runfold.`;
  throw new RunfoldError('RUNFOLD_UNSUPPORTED_VERSION', message, { file });
}

export const CORRUPTION_ADVICE = 'Restore a backup, or save the rest with repair().';

export function corruption(file: string, offset: number, what: string, cause?: unknown): RunfoldError {
  const message = `${file} is damaged at byte ${offset}: ${what}. ${CORRUPTION_ADVICE}`;
  return new RunfoldError('RUNFOLD_CORRUPTION', message, { file, offset, cause });
}

/** Whatever else reading throws comes from bytes that passed their checksums, yet make no sense. */
export function asReadError(error: unknown, folder: string): RunfoldError {
  if (error instanceof RunfoldError) return error;
  return corruption(folder, 0, 'a record in one of its files is malformed', error);
}

export function closed(what: 'store' | 'snapshot'): RunfoldError {
  return new RunfoldError('RUNFOLD_CLOSED', `The ${what} is closed. Finish using it before you close it.`);
}

export function missingFile(file: string): RunfoldError {
  return corruption(file, 0, 'the file is missing');
}

export function invalidOption(name: string, expected: string, given: unknown): RunfoldError {
  return new RunfoldError('RUNFOLD_INVALID_OPTION', `${name} must be ${expected}, but is ${describe(given)}.`);
}

export function aborted(signal: AbortSignal): RunfoldError {
  if (signal.reason instanceof RunfoldError) return signal.reason;
  return new RunfoldError('RUNFOLD_ABORTED', 'The call was aborted by its signal.', { cause: signal.reason });
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw aborted(signal);
}

export function hasCode(error: unknown, code: ErrorCode): error is RunfoldError {
  return error instanceof RunfoldError && error.code === code;
}

export function messageOf(error: unknown): string {
  // In Jest, Node's own errors come from another realm.
  return error instanceof Error || types.isNativeError(error) ? error.message : describe(error);
}

/** Names a value for a message, briefly. */
export function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value);
  if (typeof value === 'function') return 'a function';
  if (typeof value === 'bigint') return BigInt.asIntN(128, value) === value ? `${value}n` : 'a large bigint';
  if (typeof value !== 'object' || value === null) return String(value);
  const kind = Object.prototype.toString.call(value).slice(8, -1);
  return `${/^[AEIO]/.test(kind) ? 'an' : 'a'} ${kind === 'Object' || kind === 'Array' ? kind.toLowerCase() : kind}`;
}

/** The same for a key, which has to be shown even if it is an array or bytes. */
export function describeKey(key: unknown): string {
  if (typeof key !== 'object') return describe(key);
  const text = Array.isArray(key)
    ? `[${key.map(describeKey).join(', ')}]`
    : `<${Buffer.from(key as Uint8Array).toString('hex')}>`;
  return text.length > 120 ? `${text.slice(0, 120)}…` : text;
}
