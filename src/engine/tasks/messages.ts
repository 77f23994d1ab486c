// What passes between the owner of a store and a worker. An Error would lose its class and fields on the way.

import type { OperatorSource } from '../fold/operator-source.js';
import { systemCode } from '../fs/file.js';
import { messageOf, RunfoldError } from '../util/errors.js';
import type { Task, TaskResult } from './task.js';

export interface Order {
  readonly task: Task;
  readonly operator: OperatorSource;
  readonly stop: SharedArrayBuffer | undefined;
  /** A worker must not ask the system itself: that may load koffi, which ends the process if its thread is ended meanwhile. */
  readonly descriptorLimit: number;
}

export type Reply = { readonly result: TaskResult } | { readonly error: PackedError };

interface PackedError extends Pick<RunfoldError, 'code' | 'message' | 'file' | 'offset' | 'action'> {
  readonly cause: { readonly message: string; readonly code: string | undefined } | undefined;
}

export function packError(error: RunfoldError): PackedError {
  const cause = error.cause === undefined ? undefined : { message: messageOf(error.cause), code: systemCode(error) };
  return { ...error, message: error.message, cause };
}

export function resultOf(reply: Reply): TaskResult {
  if ('result' in reply) return reply.result;
  const { code, message, cause, ...details } = reply.error;
  throw new RunfoldError(code, message, { ...details, cause: cause && Object.assign(new Error(cause.message), cause) });
}
