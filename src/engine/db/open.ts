import type { Key } from '../codec/key.js';
import { matchOperator, OPEN_FIELDS, type OpenOptions, pathOf, type Settings, settingsOf } from '../config/options.js';
import { loadOperator, type Operator } from '../fold/operators.js';
import { Folder } from '../fs/folder.js';
import type { Host } from '../fs/host.js';
import { lockFolder } from '../fs/lock.js';
import { RunfoldError } from '../util/errors.js';
import { checkPackages } from '../util/packages.js';
import { runLater } from '../util/steps.js';
import { createStore } from '../version/manifest.js';
import { notFound, StoredState, survey } from '../version/stored-state.js';
import { Version } from '../version/version.js';
import { Primary } from './primary.js';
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
  return new Store(settings.readOnly ? await openReplica(folder, settings) : await openPrimary(folder, settings));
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
  const message = `${folder.path} holds other files and no store. Give the store a folder of its own.`;
  throw new RunfoldError('RUNFOLD_EXISTS', message);
}

function operatorFor({ folder, manifest }: StoredState, settings: Settings): Promise<Operator> {
  return loadOperator(matchOperator(folder.path, manifest.operator, settings.operator));
}

async function openReplica(folder: Folder, settings: Settings): Promise<Replica> {
  const state = StoredState.read(folder);
  try {
    return new Replica(state, settings, await operatorFor(state, settings));
  } catch (error) {
    state.close();
    throw error;
  }
}

async function openPrimary(unlocked: Folder, settings: Settings): Promise<Primary> {
  await runLater(unlocked.create());
  const lock = lockFolder(unlocked);
  let state: StoredState | undefined;
  try {
    // Again, now that nobody else can be creating it.
    if (!checkFolder(lock.folder, settings)) {
      await runLater(createStore(lock.folder, settings.operator?.name ?? 'add', Version.empty(), 1));
    }
    state = StoredState.read(lock.folder);
    const primary = new Primary(state, settings, await operatorFor(state, settings), lock);
    await primary.start(state);
    return primary;
  } catch (error) {
    state?.close();
    lock.file.close();
    throw error;
  }
}
