/** Scrambles a 32-bit integer one to one: different inputs never give the same output. */
export function scramble(input) {
  let bits = Math.imul(input ^ (input >>> 16), 0x7feb352d);
  bits = Math.imul(bits ^ (bits >>> 15), 0x846ca68b);
  return bits ^ (bits >>> 16);
}

/** Returns a function that gives the same numbers in [0, 1) for the same seed. */
export function seededRandom(seed) {
  let state = scramble(seed);
  return () => {
    state = (state + 0x9e3779b9) | 0;
    return (scramble(state) >>> 0) / 2 ** 32;
  };
}

/**
 * Returns a function that draws integers below `count`. Cubing favours low ones: 5 million draws below a million touch
 * about 0.9 million, and a tenth go to the first 1,000.
 */
export function skewedRandom(seed, count) {
  const random = seededRandom(seed);
  return () => {
    const uniform = random();
    return Math.floor(uniform * uniform * uniform * count);
  };
}
