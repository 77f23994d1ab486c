// What passes between the owner of a store and a worker. An Error would lose its class and fields on the way.

import type { OperatorSource } from '../fold/operator-source.js';
import { systemCode } from '../fs/file.js';
import { messageOf, RunfoldError } from '../util/errors.js';
import type { SplitTask } from './split-table.js';
import type { Task, TaskResult } from './task.js';

export type Order = TaskOrder | SplitOrder;

interface TaskOrder {
  readonly task: Task;
  readonly operator: OperatorSource;
  readonly stop: SharedArrayBuffer | undefined;
  /** A worker must not ask the system for its limit: that may load koffi, which ends the process if its thread is ended. */
  readonly maxFiles: number;
}

interface SplitOrder {
  readonly task: SplitTask;
  readonly operator?: undefined;
}

type TaskReply = { readonly result: TaskResult } | { readonly error: PackedError };
export type Reply<For extends Order = Order> = For extends SplitOrder ? Uint32Array : TaskReply;

interface PackedError extends Pick<RunfoldError, 'code' | 'message' | 'file' | 'offset' | 'action'> {
  readonly cause: { readonly message: string; readonly code: string | undefined } | undefined;
}

export function packError(error: RunfoldError): PackedError {
  const cause = error.cause === undefined ? undefined : { message: messageOf(error.cause), code: systemCode(error) };
  return { ...error, message: error.message, cause };
}

export function resultOf(reply: TaskReply): TaskResult {
  if ('result' in reply) return reply.result;
  throw unpackError(reply.error);
}

export function unpackError({ code, message, cause, ...details }: PackedError): RunfoldError {
  return new RunfoldError(code, message, {
    ...details,
    cause: cause && Object.assign(new Error(cause.message), cause),
  });
}
