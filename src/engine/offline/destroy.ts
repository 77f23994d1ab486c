import { pathOf } from '../config/options.js';
import { Folder } from '../fs/folder.js';
import type { Host } from '../fs/host.js';
import { lockFolder } from '../fs/lock.js';
import { LOCK_NAME, parseName } from '../fs/names.js';
import { hasCode, RunfoldError } from '../util/errors.js';
import { survey } from '../version/stored-state.js';

export async function destroyOn(host: Host, dir: string | URL): Promise<void> {
  const folder = new Folder(host, pathOf('dir', dir));
  if (!holdsStore(folder)) return;
  const lock = lockFolder(folder);
  try {
    removeStoreFiles(lock.folder);
    lock.folder.remove(LOCK_NAME);
  } finally {
    lock.file.close();
  }
  try {
    host.removeDirectory(folder.path);
  } catch {
    // It holds other files too, or is a mount point.
  }
}

/** Removes only what runfold could have put there. Manifests go first, so a crash leaves nothing that opens with fewer rows. */
export function removeStoreFiles(folder: Folder): void {
  const names = (folder.list() ?? []).filter((name) => parseName(name) !== undefined).sort();
  const manifests = names.filter((name) => parseName(name)?.kind === 'manifest');
  for (const name of new Set([...manifests, ...names])) {
    if (folder.remove(name)) continue;
    const file = folder.pathOf(name);
    throw new RunfoldError('RUNFOLD_IO', `Could not remove ${file}. Remove it, and try again.`, { file });
  }
}

function holdsStore(folder: Folder): boolean {
  try {
    return survey(folder) === 'store';
  } catch (error) {
    if (hasCode(error, 'RUNFOLD_CORRUPTION')) return true;
    throw error;
  }
}
