import type { DiskSpace } from '../fs/disk-space.js';
import type { Host } from '../fs/host.js';
import type { Catalog } from './catalog.js';
import type { Health } from './health.js';
import type { Keeper } from './keeper.js';
import type { Settings } from './options.js';
import type { Workshop } from './workshop.js';

/** What the workings of a writable store share. */
export interface Parts {
  readonly host: Host;
  readonly settings: Settings;
  readonly workshop: Workshop;
  readonly catalog: Catalog;
  readonly keeper: Keeper;
  readonly space: DiskSpace;
  readonly health: Health;
  /** To be called when background work has ended, well or badly, so that what depends on it goes on. */
  changed(): void;
}
