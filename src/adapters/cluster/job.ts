// What passes through Redis. A job describes one key range of a merge, and never holds rows.
//
//   OUTPUT.runfold-jobs/ID-RANDOM/    the trees of one attempt at job ID, written by a worker
//   OUTPUT.runfold-partial/           the new store, into which the coordinator alone links the attempts it takes

import { createHash } from 'node:crypto';
import { type MergeTask, packError, resultOf, type StoredOperator } from '../../engine/tasks/remote.js';
import { FORMAT_VERSION, RunfoldError } from '../../engine/util/errors.js';

export interface JobData {
  readonly format: number;
  /** The path of the store being made. */
  readonly output: string;
  readonly operator: StoredOperator;
  readonly task: MergeTask;
}

export function jobOf(output: string, operator: StoredOperator, task: MergeTask): { id: string; data: JobData } {
  // The claim on the folder differs from one run to the next, and no worker writes there.
  const data = {
    format: FORMAT_VERSION,
    output,
    operator,
    task: { ...task, output: { ...task.output, claim: undefined } },
  };
  // A task names its input trees with their checksums. So the same merge, run again, finds its jobs, and no other does.
  return { id: `r${createHash('sha256').update(JSON.stringify(data)).digest('hex').slice(0, 32)}`, data };
}

export function jobsFolderOf(output: string): string {
  return `${output}.runfold-jobs`;
}

/** BullMQ keeps only the message of a failure, so that carries all of it. */
export function asJobFailure(error: RunfoldError, machine: string): Error {
  return new Error(JSON.stringify({ ...packError(error), message: `On the worker at ${machine}: ${error.message}` }));
}

export function throwJobFailure(reason: string): never {
  if (reason.startsWith('{')) resultOf({ error: JSON.parse(reason) });
  throw new RunfoldError('RUNFOLD_IO', `A job failed (${reason}). Look at the output of the workers.`);
}
