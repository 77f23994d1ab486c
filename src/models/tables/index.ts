export type { KeyCondition } from './key-filter.js';
export type { Query, Selection } from './query.js';
export { Table, type TableOptions } from './table.js';
export type { ColumnPattern } from './tablets.js';
export type { ValueCondition } from './value-filter.js';
export type { Change } from './writes.js';
