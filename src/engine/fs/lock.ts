import { RunfoldError } from '../errors.js';
import type { File } from './file.js';
import type { Folder } from './folder.js';
import { LOCK_NAME } from './names.js';

/** Takes a folder's lock. The system frees it when its owner ends, however that happens. */
export function lockFolder(folder: Folder): File {
  const lock = folder.open(LOCK_NAME, 'lock');
  try {
    if (lock.tryLock(false)) return lock;
    const message = `${folder.path} is open for writing, in this process or another. Close it there, or use readOnly.`;
    throw new RunfoldError('RUNFOLD_LOCKED', message);
  } catch (error) {
    lock.close();
    throw error;
  }
}
