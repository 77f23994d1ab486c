export const SINGLES = [
  [null, true, false, '', '\0', '\ufeffmarked', 'é😀'.repeat(400), 'x'.repeat(70_000)],
  [0, 127, 128, -1, -33, 2 ** 15, -(2 ** 15) - 1, 2 ** 31, -(2 ** 31), -(2 ** 31) - 1, 2 ** 32, 2 ** 53, 2 ** 64],
  [0.1, -1.5, Number.MIN_VALUE, Number.MAX_VALUE, Infinity, -Infinity, NaN],
  [0n, 1n, -1n, 2n ** 63n - 1n, 2n ** 63n, -(2n ** 63n), -(2n ** 63n) - 1n, 2n ** 64n, 7n ** 5000n, -(7n ** 5000n)],
  [Buffer.alloc(0), Buffer.from([0, 255]), Buffer.alloc(70_000, 1)],
  [0, 1, -1, 999, -1001, 1_700_000_000_123, 2 ** 32 * 1000, 2 ** 34 * 1000 + 1, 8.64e15, -8.64e15].map(
    (time) => new Date(time),
  ),
  [[], {}, new Map(), new Set()],
].flat();
export const SMALL_SINGLES = SINGLES.filter((value) => String(value).length < 100);
const NAMES = ['a', '', '0', '10', 'é', '\ufeffa', '__proto__', '__proto_', 'constructor', 'toJSON', 'hasOwnProperty'];

/** A value of any type, as a read would give it. */
export function anyValue(random, singles = SINGLES, depth = 0) {
  const members = () => random.list(random.below(4), () => anyValue(random, singles, depth + 1));
  switch (random.below(depth < 4 ? 8 : 3)) {
    case 0:
      return new Date(Math.trunc((random.fraction() - 0.5) * 10 ** random.between(1, 16)) + 0);
    case 3:
      return members();
    case 4:
    case 5:
      return Object.fromEntries(members().map((member) => [random.pick(NAMES), member]));
    case 6:
      return new Map(members().map((member) => [anyValue(random, singles, depth + 1), member]));
    case 7:
      return new Set(members());
    default:
      return random.pick(singles);
  }
}
