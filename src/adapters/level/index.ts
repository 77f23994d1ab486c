export { RunfoldLevel } from './level.js';
export type { DatabaseOptions, OpenOptions } from './options.js';
