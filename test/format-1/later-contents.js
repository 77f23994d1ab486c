// What the stores in `later/` hold.

const patterned = (length, name) => Buffer.alloc(length, `${name} `.repeat(7).padEnd(97, '.'));

/** The large values come first. The last is the one whose leaf is not compressed. */
export const OUTSIZE_ROWS = [
  [10.5, patterned(200_000, 'put')],
  [20.5, { views: 3, text: patterned(100_000, 'both').toString() }],
  [30.5, patterned(70_000, 'raw')],
  ...Array.from({ length: 40 }, (_, key) => [key, key]),
];
