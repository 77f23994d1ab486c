import type { Command } from 'commander';
import { registerGet } from './commands/get.js';

/** In the order of `--help`. All of these load at every start, so each imports its heavy parts only when it runs. */
export const VERBS: ((program: Command) => void)[] = [
  registerGet,
];
