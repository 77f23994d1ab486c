/**
 * @typedef {object} Case
 * @property {string} title
 * @property {number} size The smaller of the two sizes.
 * @property {string} unit What the size counts.
 * @property {Record<string, unknown>} ways Each runs in processes of its own, and `run` gets its value as `way`.
 * @property {(input: { way, size, dir, idleMs }) => Promise<object>} run Gives figures, and throws on a wrong result.
 * @property {boolean} [compares] Whether to set the times of the first way against those of the second.
 * @property {string} note What is measured, and what a store without the cliff shows.
 */

import { dead } from './dead.js';
import { batch, large, neighbours } from './large-values.js';
import { manifest, prefixes } from './long-keys.js';
import { paging } from './paging.js';
import { queue } from './queue.js';
import { ranges } from './ranges.js';
import { stores } from './stores.js';

/** @type {Record<string, Case>} */
export const CASES = { neighbours, large, dead, queue, ranges, paging, stores, prefixes, manifest, batch };
