import { type ErrorCode, RunfoldError } from '../../index.js';

const LEVEL_CODES: { [code in ErrorCode]?: string } = {
  RUNFOLD_LOCKED: 'LEVEL_LOCKED',
  RUNFOLD_CLOSED: 'LEVEL_DATABASE_NOT_OPEN',
  RUNFOLD_READ_ONLY: 'LEVEL_READONLY',
  RUNFOLD_TOO_LARGE: 'LEVEL_INVALID_VALUE',
  RUNFOLD_DELTA_MISMATCH: 'LEVEL_DECODE_ERROR',
  RUNFOLD_CORRUPTION: 'LEVEL_CORRUPTION',
  RUNFOLD_IO: 'LEVEL_IO_ERROR',
};

export function levelError(code: string, message: string, cause?: unknown): Error {
  return Object.assign(new Error(message, cause === undefined ? undefined : { cause }), { code });
}

/** Throws an error of the store under Level's code for it, if there is one, with the original as its `cause`. */
export function rethrow(error: unknown): never {
  if (!(error instanceof RunfoldError)) throw error;
  const code = LEVEL_CODES[error.code];
  throw code === undefined ? error : levelError(code, error.message, error);
}
