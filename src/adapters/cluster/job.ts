// What passes through Redis. A job describes one key range of a merge, and never holds rows.
//
//   OUTPUT.runfold-jobs/ID-RANDOM/    the trees of one attempt at job ID, written by a worker
//   OUTPUT.runfold-partial/           the new store, into which the coordinator alone links the attempts it takes

import { createHash } from 'node:crypto';
import { type MergeTask, packError, type StoredOperator, unpackError } from '../../engine/tasks/remote.js';
import { FORMAT_VERSION, RunfoldError } from '../../engine/util/errors.js';

type Source = MergeTask['sources'][number];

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
  const identity = JSON.stringify({ ...data, task: { ...data.task, sources: task.sources.map(withoutIdleTime) } });
  return { id: `r${createHash('sha256').update(identity).digest('hex').slice(0, 32)}`, data };
}

/** The time differs from one run to the next, but makes no difference to a source in which nothing has expired. */
function withoutIdleTime(source: Source): Source {
  const { runs, as } = source;
  if (as === undefined || runs.flat().some(({ tree }) => tree.times && tree.times.leastUntil <= as.now)) return source;
  return { runs, as: { ...as, now: 0 } };
}

export function jobsFolderOf(output: string): string {
  return `${output}.runfold-jobs`;
}

/** BullMQ keeps only the message of a failure, so that carries all of it. `worker` is the name on its signs of life. */
export function asJobFailure(error: RunfoldError, machine: string, worker: string): Error {
  const message = `On the worker at ${machine}: ${error.message}`;
  return new Error(JSON.stringify({ ...packError(error), message, worker }));
}

/** Throws if the reason is not a worker's, but BullMQ's own. A worker of the first release gives no name. */
export function failureOf(reason: string): { error: RunfoldError; worker: string | undefined } {
  if (!reason.startsWith('{')) {
    throw new RunfoldError('RUNFOLD_IO', `A job failed (${reason}). Look at the output of the workers.`);
  }
  const { worker, ...packed } = JSON.parse(reason);
  return { error: unpackError(packed), worker };
}
