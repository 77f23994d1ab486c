import { TAGS } from '../bulk/ingest.js';
import type { Key } from '../codec/key.js';
import {
  type EngineOptions,
  OPEN_FIELDS,
  type OpenOptions,
  pathOf,
  pathsOf,
  type Settings,
  settingsOf,
} from '../config/options.js';
import { noExpiry } from '../config/write-options.js';
import { matchOperator, storedFormOf } from '../fold/operator-source.js';
import { loadOperator, type Operator } from '../fold/operators.js';
import { Folder } from '../fs/folder.js';
import type { Host } from '../fs/host.js';
import { lockFolder } from '../fs/lock.js';
import { checkFields, oneOf } from '../util/checks.js';
import { RunfoldError } from '../util/errors.js';
import { checkPackages } from '../util/packages.js';
import { runLater } from '../util/steps.js';
import { createStore } from '../version/manifest.js';
import { notFound, StoredState, survey } from '../version/stored-state.js';
import { Version } from '../version/version.js';
import { MergedStores } from './merged-stores.js';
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

export interface OpenMergedOptions extends Pick<EngineOptions, 'memoryBytes' | 'operator'> {
  /** For a key in several inputs: with `'put'` (the default) the last wins, with `'insert'` the first, and `'delta'` combines them. */
  as?: 'put' | 'insert' | 'delta';
}

export async function openMergedOn<K extends Key, V>(
  host: Host,
  inputs: readonly (string | URL)[],
  given: OpenMergedOptions,
): Promise<MergedStores<K, V>> {
  const folders = pathsOf('inputs', inputs).map((path) => new Folder(host, path));
  const { as, ...options } = checkFields('options', given, ['as', 'memoryBytes', 'operator']);
  const tag = TAGS[oneOf('as', as, ['put', 'insert', 'delta'] as const) ?? 'put'];
  const whole = settingsOf({ ...options, readOnly: true }, OPEN_FIELDS);
  const settings = { ...whole, cacheBytes: Math.floor(whole.cacheBytes / folders.length) };
  checkPackages(settings);
  const replicas: Replica[] = [];
  try {
    for (const folder of folders) replicas.unshift(await openReplica(folder, settings, replicas[0]?.reads.operator));
  } catch (error) {
    await Promise.all(replicas.map((replica) => replica.close()));
    throw error;
  }
  return new MergedStores(replicas, tag);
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

async function openReplica(folder: Folder, settings: Settings, operator?: Operator): Promise<Replica> {
  const state = StoredState.read(folder);
  try {
    if (settings.ttlMs !== undefined && state.manifest.ttlMs === undefined)
      throw noExpiry('ttlMs was given with readOnly');
    return new Replica(state, settings, operator ?? (await operatorFor(state, settings)));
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
      const traits = { operator: storedFormOf(settings.operator ?? { name: 'add' }), ttlMs: settings.ttlMs };
      await runLater(createStore(lock.folder, traits, Version.empty(), 1));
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
