import { removeStore } from '../bulk/build-store.js';
import { pathOf } from '../config/options.js';
import { Folder } from '../fs/folder.js';
import type { Host } from '../fs/host.js';
import { lockFolder } from '../fs/lock.js';
import { hasCode } from '../util/errors.js';
import { runLater } from '../util/steps.js';
import { survey } from '../version/stored-state.js';

export async function destroyOn(host: Host, dir: string | URL): Promise<void> {
  const folder = new Folder(host, pathOf('dir', dir));
  if (holdsStore(folder)) await runLater(removeStore(lockFolder(folder), [folder]));
}

function holdsStore(folder: Folder): boolean {
  try {
    return survey(folder) === 'store';
  } catch (error) {
    if (hasCode(error, 'RUNFOLD_CORRUPTION')) return true;
    throw error;
  }
}
