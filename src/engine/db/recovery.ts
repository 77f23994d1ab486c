import { StagedRuns } from '../bulk/staged-runs.js';
import { isDiskFull } from '../fs/file.js';
import { fileName } from '../fs/names.js';
import type { Memtable } from '../memtable/memtable.js';
import type { MemtablePool } from '../memtable/memtable-pool.js';
import type { Health } from '../status/health.js';
import type { TaskRunner } from '../tasks/task-runner.js';
import { runLater } from '../util/steps.js';
import type { StoredState } from '../version/stored-state.js';
import type { VersionSet } from '../version/version-set.js';
import type { LogWriter } from '../wal/log-writer.js';

/**
 * Flushes what the logs hold, and begins a new log. One manifest commits all of it, so a crash on the way only means
 * doing it again. On a disk with no room for that, it carries on with the old logs, and returns their memtables.
 */
export async function recover(
  state: StoredState,
  versions: VersionSet,
  log: LogWriter,
  pool: MemtablePool,
  runner: TaskRunner,
  health: Health,
): Promise<Memtable[]> {
  const memtables = state.replayAll(pool);
  state.close();
  await versions.tidy(state.names);
  const nextLog = state.logAfterRecovery;
  const staged = new StagedRuns(versions.files, runner);
  try {
    if (nextLog !== undefined) {
      const version = await staged.flushOnto(versions.version, memtables);
      versions.files.folder.open(fileName('wal', nextLog), 'create').close();
      await runLater(versions.commit(version, nextLog));
    }
    for (const { refs } of memtables.splice(0)) refs.release();
  } catch (error) {
    health.reportIfFatal(error);
    if (!isDiskFull(error) || health.failure !== undefined) throw error;
  } finally {
    await staged.drop();
  }
  if (nextLog === undefined || nextLog === versions.firstLog) log.begin(versions.firstLog);
  else await log.resume(versions.firstLog);
  return memtables;
}
