// What the cases share.

import { expectEqual } from '../../lib/check.js';
import { bytesOnDisk, peakResidentBytes, timedWithCpu } from '../../lib/measure.js';
import { scramble } from '../../lib/random.js';

const NOISE_BYTES = 2 ** 22;

let noise;

function makeNoise() {
  const bytes = Buffer.alloc(NOISE_BYTES);
  for (let i = 0; i < bytes.length; i++) bytes[i] = 48 + (scramble(i) & 63);
  return bytes.toString('latin1');
}

/** Seeded text that LZ4 cannot shrink. It is a slice of one string, so it costs next to nothing to make. */
export function randomText(seed, length) {
  noise ??= makeNoise();
  if (length >= NOISE_BYTES) return noise + randomText(seed, length - NOISE_BYTES);
  const start = (scramble(seed + 1) >>> 0) % (NOISE_BYTES - length);
  return noise.slice(start, start + length);
}

/** Ten digits, which sort as the numbers do. */
export const numbered = (number) => String(number).padStart(10, '0');

/** Visits each integer below `count` once, out of order, since the stride is a prime above any count. */
export const scattered = (step, count) => (step * 15_485_863) % count;

/** Puts `rowAt(index)` for each index below `count`, and awaits each batch. */
export async function putRows(db, count, rowAt, batchSize = 1000) {
  for (let start = 0; start < count; start += batchSize) {
    const batch = db.batch();
    for (let index = start; index < Math.min(count, start + batchSize); index++) batch.put(...rowAt(index));
    await batch.commit();
  }
}

/** Throws unless the store holds exactly these rows, in this order. A message names no key or value: they can be huge. */
export function expectRows(db, count, rowAt) {
  let index = 0;
  for (const row of db.range()) {
    const [key, value] = rowAt(index);
    if (row[0] !== key || row[1] !== value) throw new Error(`Wrong result: row ${index} is not the one written`);
    index++;
  }
  expectEqual('the row count', index, count);
}

/** The times of `work`, and the process's peak memory and the size of `dir` at its end. */
export async function costOf(dir, work) {
  const times = await timedWithCpu(work);
  return { ...times, peakBytes: peakResidentBytes(), diskBytes: bytesOnDisk(dir) };
}

export const withCpuEach = (cost, count) => ({ ...cost, cpuUsEach: (cost.cpuSeconds * 1e6) / count });
