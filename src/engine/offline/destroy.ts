import { removeStoreFiles } from '../bulk/build-store.js';
import { pathOf } from '../config/options.js';
import { Folder } from '../fs/folder.js';
import type { Host } from '../fs/host.js';
import { lockFolder } from '../fs/lock.js';
import { LOCK_NAME } from '../fs/names.js';
import { hasCode } from '../util/errors.js';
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

function holdsStore(folder: Folder): boolean {
  try {
    return survey(folder) === 'store';
  } catch (error) {
    if (hasCode(error, 'RUNFOLD_CORRUPTION')) return true;
    throw error;
  }
}
