import type { Key } from '../codec/key.js';
import { matchOperator, OPEN_FIELDS, type OpenOptions, pathOf, type Settings, settingsOf } from '../config/options.js';
import { loadOperator } from '../fold/operators.js';
import { DiskSpace } from '../fs/disk-space.js';
import { isDiskFull } from '../fs/file.js';
import { Folder } from '../fs/folder.js';
import type { Host } from '../fs/host.js';
import { lockFolder } from '../fs/lock.js';
import { fileName } from '../fs/names.js';
import type { Memtable } from '../memtable/memtable.js';
import { Workshop } from '../tasks/task-runner.js';
import { RunfoldError } from '../util/errors.js';
import { checkPackages } from '../util/packages.js';
import type { RefCount } from '../util/ref-count.js';
import { runLater } from '../util/steps.js';
import { createStore } from '../version/manifest.js';
import { notFound, StoredState, survey } from '../version/stored-state.js';
import { Version } from '../version/version.js';
import { VersionSet } from '../version/version-set.js';
import { LogWriter } from '../wal/log-writer.js';
import { Core } from './backend.js';
import { Engine, type Recovered } from './primary.js';
import { Replica } from './replica.js';
import { Store } from './store.js';

export async function openOn<K extends Key, V>(
  host: Host,
  dir: string | URL,
  options: OpenOptions,
): Promise<Store<K, V>> {
  const folder = new Folder(host, pathOf('dir', dir));
  const settings = settingsOf(options, OPEN_FIELDS);
  checkPackages(settings);
  // First, so that a module which does not load leaves no store behind.
  if (settings.operator !== undefined) await loadOperator(settings.operator);
  checkFolder(folder, settings);
  return new Store(settings.readOnly ? await openReplica(folder, settings) : await openEngine(folder, settings));
}

/** Returns whether a store is there. If not, one may be made. */
function checkFolder(folder: Folder, settings: Settings): boolean {
  const found = survey(folder);
  if (found === 'store') {
    if (!settings.errorIfExists) return true;
    throw new RunfoldError('RUNFOLD_EXISTS', `There is a store at ${folder.path} already, and errorIfExists is set.`);
  }
  if (settings.readOnly || !settings.createIfMissing) throw notFound(folder);
  if (found === 'nothing') return false;
  throw new RunfoldError(
    'RUNFOLD_EXISTS',
    `${folder.path} holds other files and no store. Give the store a folder of its own.`,
  );
}

async function coreFor(state: StoredState, settings: Settings): Promise<Core> {
  const source = matchOperator(state.folder.path, state.manifest.operator, settings.operator);
  return new Core(state.folder, settings, source, await loadOperator(source));
}

export async function openReplica(folder: Folder, settings: Settings): Promise<Replica> {
  const state = StoredState.read(folder);
  try {
    return new Replica(await coreFor(state, settings), state);
  } catch (error) {
    state.close();
    throw error;
  }
}

async function openEngine(unlocked: Folder, settings: Settings): Promise<Engine> {
  await runLater(unlocked.create());
  const lock = lockFolder(unlocked);
  const { folder } = lock;
  let state: StoredState | undefined;
  let core: Core | undefined;
  try {
    // Again, now that nobody else can be creating it.
    if (!checkFolder(folder, settings))
      await runLater(createStore(folder, settings.operator?.name ?? 'add', Version.empty(), 1));
    state = StoredState.read(folder);
    core = await coreFor(state, settings);
    const workshop = new Workshop(folder, settings, core.executor, state.manifest.nextTask);
    // Until the store is open, a failure is the caller's to hear of, and needs no warning.
    core.health.events.on('backgroundError', () => {});
    const space = new DiskSpace(lock);
    const recovered = await recover(state, core, workshop);
    core.health.events.removeAllListeners();
    return new Engine(core, workshop, recovered, lock, space);
  } catch (error) {
    state?.close();
    await core?.close();
    lock.file.close();
    throw error;
  }
}

/**
 * Flushes what the logs hold, and begins a new log. One manifest commits all of it, so a crash on the way only means
 * doing it again. On a disk with no room for that, the store carries on with the logs and their memtables.
 */
async function recover(state: StoredState, core: Core, workshop: Workshop): Promise<Recovered> {
  const { folder, files, health } = core;
  const { salt } = state.manifest;
  const memtables = state.replayAll((log) => core.newMemtable(log));
  const versions = new VersionSet(state, workshop, files, health);
  state.close();
  await versions.tidy(state.names);
  try {
    const log = state.logAfterRecovery;
    if (log !== undefined) await flushRecovered(memtables, log, versions, core, workshop);
  } catch (error) {
    if (!isDiskFull(error) || health.failure !== undefined) throw error;
    await files.settled();
    return { versions, log: await LogWriter.resume(folder, salt, versions.firstLog), memtables };
  }
  for (const memtable of memtables) memtable.refs.release();
  await files.settled();
  return { versions, log: LogWriter.begin(folder, salt, versions.firstLog), memtables: [] };
}

async function flushRecovered(
  memtables: readonly Memtable[],
  nextLog: number,
  versions: VersionSet,
  core: Core,
  workshop: Workshop,
): Promise<void> {
  const made: RefCount[] = [];
  try {
    let { version } = versions;
    for (const memtable of memtables) {
      const result = await core.executor.runHere(workshop.flushTask(memtable));
      made.push(core.files.keep(result.trees));
      version = version.withFlushed(result);
    }
    core.folder.open(fileName('wal', nextLog), 'create').close();
    await runLater(versions.commit(version, nextLog));
  } catch (error) {
    core.health.reportIfFatal(error);
    throw error;
  } finally {
    for (const refs of made) refs.release();
  }
}
