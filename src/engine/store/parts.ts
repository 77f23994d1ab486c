import type { Settings } from '../config/options.js';
import type { DiskSpace } from '../fs/disk-space.js';
import type { Host } from '../fs/host.js';
import type { Health } from '../status/health.js';
import type { Workshop } from '../tasks/task-runner.js';
import type { LiveFiles } from '../version/live-files.js';
import type { VersionSet } from '../version/version-set.js';

/** What the workings of a writable store share. */
export interface Parts {
  readonly host: Host;
  readonly settings: Settings;
  readonly workshop: Workshop;
  readonly versions: VersionSet;
  readonly files: LiveFiles;
  readonly space: DiskSpace;
  readonly health: Health;
  /** To be called when background work has ended, well or badly, so that what depends on it goes on. */
  changed(): void;
}
