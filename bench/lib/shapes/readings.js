// A time series: sensors report in turn, about once a second each, under `[sensor, time]`.

import { scramble } from '../random.js';
import { PAIR_KEYS } from './pair-keys.js';

const SENSORS = Array.from({ length: 1000 }, (_, index) => `sensor-${index}`);
const START_MS = Date.UTC(2025, 0, 1);

function keyAt(index) {
  const second = Math.floor(index / SENSORS.length);
  return [SENSORS[index % SENSORS.length], START_MS + 1000 * second + ((scramble(index) >>> 0) % 1000)];
}

/** A temperature with two decimals. */
const readingFor = (key) => (1500 + ((PAIR_KEYS.hashKey(key) >>> 0) % 1500)) / 100;

export const readings = {
  ...PAIR_KEYS,
  types: { key: 'pair', value: 'number' },
  keyAt,
  valueFor: readingFor,
  holds: (key, value) => value === readingFor(key),
};
