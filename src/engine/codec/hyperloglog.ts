// A HyperLogLog sketch (Flajolet, Fusy, Gandouet and Meunier, 2007) of hashes of 48 bits. The first 14 bits of a hash
// choose a register, which keeps the most leading zeros, plus one, that it has seen in the other 34.

const INDEX_BITS = 14;
const RANK_BITS = 34;
export const REGISTERS = 2 ** INDEX_BITS;
export const MAX_RANK = RANK_BITS + 1;

export function addHash(registers: Uint8Array, hash: number): void {
  const index = Math.floor(hash / 2 ** RANK_BITS);
  const rest = hash - index * 2 ** RANK_BITS;
  const high = Math.floor(rest / 4);
  const rank = 1 + (high > 0 ? Math.clz32(high) : 2 + Math.clz32(rest));
  if (rank > registers[index]) registers[index] = rank;
}

/** The estimator of Otmar Ertl (2017), which needs no table of corrections at any size. No register fills up here. */
export function estimate(registers: Uint8Array): number {
  const counts = new Uint32Array(MAX_RANK + 1);
  for (const rank of registers) counts[rank]++;
  let sum = 0;
  for (let rank = MAX_RANK; rank >= 1; rank--) sum = (sum + counts[rank]) / 2;
  return (REGISTERS * REGISTERS) / (2 * Math.LN2 * (sum + REGISTERS * sigma(counts[0] / REGISTERS)));
}

/** What the empty registers stand for, given their share. */
function sigma(share: number): number {
  let total = share;
  for (let power = share * share, weight = 1; total + power * weight > total; power *= power, weight *= 2) {
    total += power * weight;
  }
  return total;
}
