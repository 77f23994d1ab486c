import { RunfoldError } from '../util/errors.js';
import type { File } from './file.js';
import type { Folder } from './folder.js';
import { LOCK_NAME } from './names.js';

export interface Lock {
  /** Closing it frees the lock. */
  readonly file: File;
  /** The folder that was locked, which refuses every change once its path leads anywhere else. */
  readonly folder: Folder;
}

/** Takes a folder's lock. The system frees it when its owner ends, however that happens. */
export function lockFolder(folder: Folder): Lock {
  const file = folder.open(LOCK_NAME, 'lock');
  try {
    if (file.tryLock(false)) return { file, folder: folder.heldBy(file) };
    const message = `${folder.path} is open for writing, in this process or another. Close it there, or use readOnly.`;
    throw new RunfoldError('RUNFOLD_LOCKED', message);
  } catch (error) {
    file.close();
    throw error;
  }
}
