// One attempt at a job, on a worker. Whoever can write to Redis can send any job, so nothing in it is trusted.

import { randomUUID } from 'node:crypto';
import { mkdir, realpath, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { MergeTask, TaskResult, TaskThreads } from '../../engine/tasks/remote.js';
import { integer, isInside } from '../../engine/util/checks.js';
import { FORMAT_VERSION, messageOf, RunfoldError } from '../../engine/util/errors.js';
import { type JobData, jobsFolderOf } from './job.js';

export interface Root {
  /** As it was given, made absolute. */
  readonly path: string;
  /** With links followed. */
  readonly realPath: string;
}

export async function attempt(id: string, data: JobData, root: Root, threads: TaskThreads): Promise<TaskResult> {
  // An older coordinator could not read the trees that this worker writes, and a newer one asks for what it cannot do.
  if (data.format !== FORMAT_VERSION) {
    const message = `The job is in format ${data.format}, and this worker writes format ${FORMAT_VERSION}. Upgrade runfold, so that all machines have the same release.`;
    throw new RunfoldError('RUNFOLD_UNSUPPORTED_VERSION', message);
  }
  const { sources, bottom, horizon, fanIn, output } = data.task;
  const paths = new Set(sources.flatMap(({ runs }) => runs.flat().map(({ tree }) => tree.path)));
  for (const path of paths) await reach(path, root);
  // It becomes a part of file names.
  const number = integer('number', output.number ?? null, 0, Number.MAX_SAFE_INTEGER) as number;
  const folder = await reach(jobsFolderOf(data.output), root);
  // A folder of its own, because an attempt that was given up for dead may still be writing.
  const directory = join(folder, `${id.replace(/\W/g, '')}-${randomUUID()}`);
  await mkdir(directory);
  try {
    const task: MergeTask = {
      kind: 'merge',
      sources,
      bottom,
      horizon,
      fanIn,
      output: { ...output, number, directory, claim: undefined },
    };
    return await threads.run(task, data.operator, dirname([...paths][0]));
  } catch (error) {
    await rm(directory, { recursive: true, force: true });
    throw error;
  }
}

/** The real path of something that exists inside the root. */
async function reach(path: string, root: Root): Promise<string> {
  let real: string | undefined;
  try {
    real = await realpath(path);
  } catch (cause) {
    // Of what lies outside the root, a job does not even learn whether it exists.
    if (isInside(path, root.path) || isInside(path, root.realPath)) {
      const why = (cause as NodeJS.ErrnoException).code ?? messageOf(cause);
      const message = `Cannot see ${path} (${why}). Every machine needs the shared file system at the same path.`;
      throw new RunfoldError('RUNFOLD_IO', message, { file: path, cause });
    }
  }
  if (real !== undefined && isInside(real, root.realPath)) return real;
  const message = `${path} is outside the root ${root.path}. Give the worker a --root that holds the inputs and the output.`;
  throw new RunfoldError('RUNFOLD_IO', message, { file: path });
}
