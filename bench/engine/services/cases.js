/**
 * @typedef {object} Case
 * @property {string} title
 * @property {Record<string, unknown>} sides Two, of which the second is set against the first. `run` gets one as `side`.
 * @property {Record<string, string>} figures The label of each rate that `run` gives.
 * @property {(input: { side, records, dir }) => Promise<object>} run Throws on a wrong result.
 * @property {number} [target] The least that the second side's rates should be, as a share of the first's.
 */

import { expiry, fields } from './counters.js';
import { ids } from './ids.js';
import { member } from './member.js';
import { refresh } from './refresh.js';

/** @type {Record<string, Case>} */
export const CASES = { expiry, fields, member, ids, refresh };
