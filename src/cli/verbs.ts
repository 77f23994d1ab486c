import type { Command } from 'commander';
import { registerBackup } from './commands/backup.js';
import { registerCount } from './commands/count.js';
import { registerDelete } from './commands/delete.js';
import { registerDelta } from './commands/delta.js';
import { registerExport } from './commands/export.js';
import { registerGet } from './commands/get.js';
import { registerImport } from './commands/import.js';
import { registerMerge } from './commands/merge.js';
import { registerOptimize } from './commands/optimize.js';
import { registerPut } from './commands/put.js';
import { registerRepair } from './commands/repair.js';
import { registerScan } from './commands/scan.js';
import { registerServe } from './commands/serve.js';
import { registerStats } from './commands/stats.js';
import { registerTop } from './commands/top.js';
import { registerVerify } from './commands/verify.js';
import { registerWorker } from './commands/worker.js';

/** In the order of `--help`. All of these load at every start, so each imports its heavy parts only when it runs. */
export const VERBS: ((program: Command) => void)[] = [
  registerImport,
  registerMerge,
  registerWorker,
  registerExport,
  registerGet,
  registerPut,
  registerDelta,
  registerDelete,
  registerScan,
  registerTop,
  registerCount,
  registerStats,
  registerOptimize,
  registerBackup,
  registerVerify,
  registerRepair,
  registerServe,
];
