const NUMBERS = [
  0,
  1,
  -1,
  0.5,
  -0.5,
  255,
  256,
  -256,
  2 ** 32,
  -(2 ** 32),
  2 ** 53,
  Number.MIN_VALUE,
  -Number.MIN_VALUE,
];
const EXTREMES = [Number.MAX_VALUE, -Number.MAX_VALUE, Infinity, -Infinity];
const CHARACTERS = ['a', 'b', '\0', '\x01', '\x02', '\x7f', 'é', '\ufeff', '\uffff', '😀'];

/** A key of any type, from few enough parts that near misses and shared prefixes are common. */
export function anyKey(random, depth = 0) {
  switch (random.below(depth < 3 ? 7 : 6)) {
    case 0:
      return random.chance(0.2) ? random.chance(0.5) : random.pick([...NUMBERS, ...EXTREMES]);
    case 1:
      return (random.fraction() - 0.5) * 10 ** random.between(-20, 20);
    case 2:
      return BigInt(random.between(-300, 300)) << BigInt(random.pick([0, 0, 8, 64, 200]));
    case 3:
    case 4:
      return random.list(random.pick([0, 1, 2, 3, 5, 30]), () => random.pick(CHARACTERS)).join('');
    case 5:
      return Buffer.from(random.list(random.below(5), () => random.pick([0, 1, 2, 97, 254, 255])));
    default:
      return random.list(random.below(4), () => anyKey(random, depth + 1));
  }
}

export function numbered(index) {
  return `key:${String(index).padStart(7, '0')}`;
}

/** Bytes whose memory has gone to another thread. They look empty. */
export function transferredBytes() {
  const bytes = new Uint8Array(8);
  structuredClone(bytes.buffer, { transfer: [bytes.buffer] });
  return bytes;
}
