// What runfold's 'add' does, for the peers and the checks, which have to add for themselves.

/** By type of value. The first argument is `undefined` for a counter that is new. */
export const ADDERS = {
  number: (total, amount) => (total ?? 0) + amount,
  traffic: (total, amount) =>
    total === undefined ? amount : { views: total.views + amount.views, bytes: total.bytes + amount.bytes },
};

/** Sums a batch of increments by key, so that a peer reads and writes each counter once. */
export function tally(keys, amounts, add) {
  const sums = new Map();
  for (let i = 0; i < keys.length; i++) sums.set(keys[i], add(sums.get(keys[i]), amounts[i]));
  return sums;
}
