import { copyFile, link, open, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import type { TaskResult } from '../../engine/tasks/remote.js';

/**
 * Brings the trees of an attempt from under `jobsFolder` into `directory`, or returns undefined if they are gone. They
 * are linked, not moved, so that a coordinator which is killed finds them again.
 */
export async function collect(
  result: TaskResult,
  jobsFolder: string,
  directory: string,
): Promise<TaskResult | undefined> {
  const sources = result.trees.map(({ path }) => join(jobsFolder, basename(dirname(path)), basename(path)));
  const found = await Promise.all(sources.map((source) => stat(source).catch(unlessMissing)));
  if (result.trees.some(({ bytes }, index) => found[index]?.size !== bytes)) return undefined;
  const trees = result.trees.map((tree) => ({ ...tree, path: join(directory, basename(tree.path)) }));
  for (const [index, { path }] of trees.entries())
    await link(sources[index], path).catch(() => copy(sources[index], path));
  return { ...result, trees };
}

/** For file systems without hard links. */
async function copy(source: string, target: string): Promise<void> {
  await copyFile(source, target);
  const file = await open(target, 'r+');
  await file.sync().finally(() => file.close());
}

function unlessMissing(error: NodeJS.ErrnoException): undefined {
  if (error.code !== 'ENOENT') throw error;
}
