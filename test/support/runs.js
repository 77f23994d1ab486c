// Random stacks of runs over sixty keys, for the functions that plan a merge.

export const KEYS = Array.from({ length: 60 }, (_, index) => bound(index));

export function bound(index) {
  return String(index).padStart(2, '0');
}

export const holds = ({ low, high }, key) => low <= key && key < high;
/** Runs, newest first, of pieces that are short or long, few or many, and alike in size or not. */
export function anyRuns(random) {
  const [length, gap, spread] = [random.pick([3, 12, 60]), random.pick([1, 6, 40]), random.pick([0, 2, 4])];
  return random.list(random.between(1, 14), (age) => {
    const run = [];
    for (let low = random.below(gap); low < KEYS.length; low += random.below(gap)) {
      const high = Math.min(low + random.between(1, length), KEYS.length);
      run.push({ low: bound(low), high: bound(high), bytes: Math.ceil(10 ** (spread * random.fraction())), age });
      low = high;
    }
    return run;
  });
}
